"""Parts of a page, for those who work in Python."""

import io
from collections.abc import Callable, Iterable
from functools import partial

import jinja2
from matplotlib.figure import Figure

from hetnet_des.report.figures.style import house_style
from hetnet_des.report.pages.page import Page, Table, Text
from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

_SCREEN_DPI = 100

_HTML = """\
{% for block in blocks %}{% if block.rows is defined %}
<table><thead><tr>{% for heading in block.headings %}<th>{{ heading }}</th>{% endfor %}</tr></thead>
<tbody>{% for row in block.rows %}
<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>{% endfor %}
</tbody></table>
{% else %}<p>{{ block.text }}</p>{% endif %}{% endfor %}"""


def named_figure(make_page: Callable[[], Page], name: str) -> Figure:
    """The figure that the page would save under this name. Raises `InputError`."""
    with house_style():
        figures = {picture.name: picture.figure for picture in make_page().pictures()}
    if not isinstance(name, str) or name not in figures:
        advice = f"Use one of: {', '.join(figures)}." if figures else "It has nothing to draw."
        raise InputError(f"plot: this result has no figure {shown(name)}. {advice}")
    return for_a_notebook(lambda: figures[name])


def for_a_notebook(draw: Callable[[], Figure]) -> Figure:
    """Jupyter shows a figure that pyplot did not make only if it has `_repr_png_`."""
    with house_style():
        figure = draw()
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def as_html(blocks: Iterable[Text | Table]) -> str:
    """Without a style of its own, so that it takes the notebook's. All text is escaped."""
    return jinja2.Environment(autoescape=True).from_string(_HTML).render(blocks=blocks)


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    with house_style():
        figure.savefig(file, format="png", dpi=_SCREEN_DPI)
    return file.getvalue()
