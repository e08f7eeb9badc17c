"""`icenav bag`: look into recordings."""

from pathlib import Path
from typing import Annotated

import typer

from icenav_ros.bags.storage.reader import Bag
from icenav_ros.cli.options import AsJson, print_json, print_summary

BagPath = Annotated[
    Path, typer.Argument(metavar='BAG', help='A rosbag2 folder, or one .mcap or .db3 file.')
]
TopicRules = Annotated[
    list[str] | None,
    typer.Option(
        '--topic',
        metavar='NAME:=TOPIC',
        help="Where the bag has one of the stack's topics, as in pose:=/mocap/odom. Repeatable.",
    ),
]
SourceRules = Annotated[
    list[str] | None,
    typer.Option(
        '--source',
        metavar='NAME=VALUE',
        help='How to read the poses, as in pose_unit=mm or pose_tf=boat. Repeatable.',
    ),
]
FieldOption = Annotated[
    Path | None, typer.Option('--field', metavar='FILE', help="A field, in place of the bag's.")
]

app = typer.Typer(help='Look into recordings.', no_args_is_help=True)


@app.command()
def info(path: BagPath, as_json: AsJson = False) -> None:
    """List a bag's topics, with their types and message counts."""
    with Bag(path) as bag:
        topics = dict(sorted(bag.topics.items()))
        total, duration = sum(topic.count for topic in topics.values()), (bag.end - bag.start) / 1e9
        size = sum(file.stat().st_size for file in bag.files)
    if as_json:
        print_json(
            {
                'messages': total,
                'topics': {name: {'type': t.type, 'count': t.count} for name, t in topics.items()},
                'duration_s': duration,
                'start_ns': bag.start,
                'files': [file.name for file in bag.files],
                'bytes': size,
            }
        )
        return
    files = f'{len(bag.files)} ({size / 1e6:.1f} MB)'
    print_summary({'files': files, 'duration': f'{duration:.1f} s', 'messages': total})
    if topics:
        typer.echo()
        print_summary({name: f'{t.count:>7}  {t.type}' for name, t in topics.items()})
