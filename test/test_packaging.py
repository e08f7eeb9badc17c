"""The manifests of the three ways in must agree."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from packaging.requirements import Requirement

tomllib = pytest.importorskip('tomllib')

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / 'pyproject.toml').read_text())
MANIFEST = ET.parse(ROOT / 'package.xml').getroot()
DEBIAN_NAMES = {
    'opencv-python-headless': 'opencv',
    'pillow': 'pil',
    'pyyaml': 'yaml',
    'scikit-image': 'skimage',
}


def _requirements(name):
    lines = (ROOT / 'requirements' / name).read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith('#')]


def test_pip_and_colcon_build_the_same_version():
    assert MANIFEST.findtext('version') == PYPROJECT['project']['version']


def test_a_workspace_gets_every_python_dependency():
    keys = {element.text for element in MANIFEST.iter('exec_depend')}
    beyond = set(map(str, _requirements('beyond-rosdep.txt')))
    for wanted in map(Requirement, PYPROJECT['project']['dependencies']):
        key = f'python3-{DEBIAN_NAMES.get(wanted.name, wanted.name)}'
        assert wanted.name.startswith('ros-') or key in keys or str(wanted) in beyond, wanted


def test_the_lock_meets_every_requirement():
    project, lock = PYPROJECT['project'], _requirements('lock.txt')
    groups = PYPROJECT['build-system']['requires'], project['optional-dependencies']['dev']
    for wanted in map(Requirement, [*groups[0], *groups[1], *project['dependencies']]):
        pins = [next(iter(pin.specifier)).version for pin in lock if pin.name == wanted.name]
        assert pins, f'{wanted}: run `make lock`'
        assert all(pin in wanted.specifier for pin in pins), wanted


def test_every_message_is_generated():
    listed = re.findall(r'msg/(\w+\.msg)', (ROOT / 'CMakeLists.txt').read_text())
    assert sorted(listed) == sorted(path.name for path in (ROOT / 'msg').iterdir())
