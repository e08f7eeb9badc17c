"""What a bag says about a topic: its type, the type's definition, and its quality of service."""

import functools
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype, Qos
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from icenav_ros.world.errors import InputError

_SEPARATOR = '=' * 80


@dataclass(frozen=True)
class Topic:
    """One topic of a bag."""

    name: str
    type: str  # such as 'sensor_msgs/msg/Imu'
    definition: str = ''  # with those of the nested types, as rosbag2 joins them
    qos: tuple[Qos, ...] = ()  # what each publisher offered
    count: int = 0


def installed_definition(type_name: str) -> str:
    """Return a type's full definition, from the `.msg` files on this machine or else Jazzy's."""
    texts: dict[str, str] = {}
    pending = [type_name]
    while pending:
        name = pending.pop(0)
        if name not in texts:
            texts[name] = _own_definition(name)
            pending += _nested_types(get_types_from_msg(texts[name], name)[name][1])
    first = texts.pop(type_name)
    rest = (f'MSG: {name.replace("/msg/", "/")}\n{text}' for name, text in texts.items())
    return f'\n{_SEPARATOR}\n'.join([first, *rest])


def typestore_of(type_name: str, definition: str) -> Typestore:
    """Return what reads and writes one type. Each has its own, since distributions differ."""
    store = get_typestore(Stores.EMPTY)
    if definition.startswith(f'{_SEPARATOR}\nIDL: '):
        parts = re.split(f'{_SEPARATOR}\nIDL: .*\n', definition)[1:]
        store.register({k: v for part in parts for k, v in get_types_from_idl(part).items()})
    else:
        store.register(get_types_from_msg(definition, type_name))
    return store


def _own_definition(type_name: str) -> str:
    if re.fullmatch(r'\w+/msg/\w+', type_name):
        package, _, name = type_name.split('/')
        prefixes = [*filter(None, os.getenv('AMENT_PREFIX_PATH', '').split(os.pathsep)), sys.prefix]
        folders = [Path(prefix, 'share', package, 'msg') for prefix in prefixes]
        if package == 'icenav_ros':
            code = Path(__file__).parents[2]
            folders = [code / 'msg', code.parent / 'msg', *folders]  # in a wheel, in a checkout
        for folder in folders:
            if (folder / f'{name}.msg').is_file():
                return (folder / f'{name}.msg').read_text(encoding='utf-8')
    standard = _standard_types()
    if type_name not in standard.fielddefs:
        raise InputError(f'no definition of the message type {type_name} is installed')
    return standard.generate_msgdef(type_name, ros_version=2)[0].partition(_SEPARATOR)[0]


@functools.cache
def _standard_types() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def _nested_types(fields: Any) -> list[str]:
    names = []
    for _, (kind, detail) in fields:
        is_list = kind in (Nodetype.ARRAY, Nodetype.SEQUENCE)
        item_kind, item = detail[0] if is_list else (kind, detail)
        if item_kind == Nodetype.NAME:
            names.append(item)
    return names
