"""Self-contained HTML pages: the templates, and the look of their charts."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icenav_ros.world.output import write_text


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template of `templates/`, with all text escaped, and write it atomically."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name('templates')),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, embedded=_embedded)
    write_text(path, environment.get_template(template).render(**values))


def number(value: float | None) -> str:
    """Return a value to three significant digits, or a dash for none."""
    if value is None:
        return '-'
    if isinstance(value, int) or 99.95 <= abs(value) < 1e6:
        return f'{value:,.0f}'
    return f'{value:#.3g}' if value else '0'


def new_chart(rows: int, columns: int, *, height: float) -> tuple[Figure, Sequence[Axes]]:
    """Return a page-wide figure, `height` inches tall, and its panels in reading order."""
    figure = Figure(figsize=(11, height), dpi=130, layout='constrained')
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.spines[['top', 'right']].set_visible(False)
        panel.grid(axis='y', color='#e3e9ee')
        panel.set_axisbelow(True)
    return figure, panels


def _embedded(data: bytes, media_type: str = 'image/png') -> str:
    return f'data:{media_type};base64,{base64.b64encode(data).decode()}'
