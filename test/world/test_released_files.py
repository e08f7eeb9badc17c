"""Fields and rigs that the first release wrote."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from icenav_ros.world.camera_files import load_rig, rig_to_document
from icenav_ros.world.field_file import field_to_document, load_field

V1 = Path(__file__).parents[1] / 'data' / 'v1'


@pytest.mark.parametrize('name', ['field_generated.json', 'field_perceived.json'])
def test_a_field_opens_whole(name):
    assert field_to_document(load_field(V1 / name)) == json.loads((V1 / name).read_text())


@pytest.mark.parametrize('name', ['rig_surveyed.yaml', 'rig_mapped.json'])
def test_a_rig_opens_whole_and_sees_the_same_water(name):
    (camera,) = load_rig(V1 / name)
    assert rig_to_document([camera]) == yaml.safe_load((V1 / name).read_text())
    survey = np.array(
        yaml.safe_load((V1 / 'rig_surveyed.yaml').read_text())['cameras'][0]['survey']
    )
    assert camera.to_water(survey[:, :2]) == pytest.approx(survey[:, 2:], abs=1e-3)
