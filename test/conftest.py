import os
from pathlib import Path

import pytest

os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'


@pytest.fixture(scope='session')
def shared_data():
    """Other people's fields, images and bags, which their licences keep out of this repository."""
    folder = Path(__file__).resolve().parents[2] / 'shared' / 'data'
    if not folder.is_dir():
        pytest.skip('the outside data is not in ../shared/data')
    return folder


@pytest.fixture
def icenav(capsys):
    """Run the command in this process, and return its exit code, output and error output."""
    from icenav_ros.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
