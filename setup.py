"""Builds the ROS side of the wheel with the same CMakeLists.txt that colcon uses.

CMake installs the messages, the launch files and the nodes' scripts into a scratch prefix, and
the wheel carries that prefix as data, so the environment becomes an ament prefix. Where there are
no ROS wheels, the package is pure Python and every command but `icenav tank` works.
"""

import os
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from setuptools import Distribution, setup

_SITE_PACKAGES = 'lib/python{}.{}/site-packages'.format(*sys.version_info)


def _ros_prefix() -> Path | None:
    try:
        generator = metadata.distribution('ros-rosidl-cmake')
    except metadata.PackageNotFoundError:
        return None
    return Path(str(generator.locate_file('../../..'))).resolve()


def _cmake_install(ros: Path, prefix: Path) -> None:
    environment = {**os.environ, 'AMENT_PREFIX_PATH': str(ros), 'CMAKE_PREFIX_PATH': str(ros)}
    options = {
        'BUILD_TESTING': 'OFF',
        'CMAKE_BUILD_TYPE': 'Release',
        'CMAKE_INSTALL_PREFIX': prefix,
        'ICENAV_WHEEL': 'ON',
        'PYTHON_INSTALL_DIR': _SITE_PACKAGES,
        'Python3_EXECUTABLE': sys.executable,
    }
    with tempfile.TemporaryDirectory() as build:
        defines = [f'-D{name}={value}' for name, value in options.items()]
        for arguments in (
            ['-S', '.', '-B', build, '-G', 'Ninja', *defines],
            ['--build', build],
            ['--install', build, '--strip'],
        ):
            subprocess.run(['cmake', *arguments], env=environment, check=True)


class _InstallAmentPrefix(Distribution().get_command_class('install_data')):
    def run(self) -> None:
        ros = _ros_prefix()
        if ros is None:
            return
        with tempfile.TemporaryDirectory() as scratch:
            prefix = Path(scratch)
            _cmake_install(ros, prefix)
            # rosidl's empty file must not replace the package's own.
            (prefix / _SITE_PACKAGES / 'icenav_ros' / '__init__.py').unlink()
            self.data_files = [
                (str(path.parent.relative_to(prefix)), [str(path)])
                for path in sorted(prefix.rglob('*'))
                if path.is_file() and not path.match('*.pyc') and not path.match('*.egg-info/*')
            ]
            super().run()


class _RosDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return _ros_prefix() is not None

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # the name that an editable install asks by


setup(distclass=_RosDistribution, cmdclass={'install_data': _InstallAmentPrefix})
