"""One HTML page that needs no other file."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from dadee_tools._commands.output import write_result


class Cell(NamedTuple):
    """A figure, with its spread and the paper's figure in small type below it."""

    text: str
    spread: str = ""
    printed: str = ""
    mark: str = ""  # "best" or "alert"


class Section(NamedTuple):
    title: str
    paragraphs: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()
    picture: bytes = b""  # PNG or GIF


_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 88rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin: 2.5rem 0 .5rem } p { max-width: 52rem; margin: .5rem 0 } img { max-width: 100% }
div { overflow-x: auto } table { border-collapse: collapse; font-size: .88em }
th, td { padding: .3rem .4rem; text-align: right; vertical-align: top;
         border-bottom: 1px solid #ddd }
th { vertical-align: bottom; border-color: #222 } td { white-space: nowrap; line-height: 1.25 }
tr > :first-child { text-align: left } small { display: block; color: #666; font-size: .75em }
small.printed { color: #9a5b00 } .best { font-weight: 700; background: #e8f3f1 }
.alert { background: #fbe9eb }
</style>
<h1>{{ title }}</h1>
{% for section in sections %}
{% if section.title %}<h2>{{ section.title }}</h2>{% endif %}
{% for text in section.paragraphs %}<p>{{ text }}</p>{% endfor %}
{% if section.rows %}<div><table>
<tr>{% for text in section.header %}<th>{{ text }}</th>{% endfor %}</tr>
{% for row in section.rows %}<tr>{% for cell in row %}<td class="{{ cell.mark }}">{{ cell.text }}
{%- if cell.spread %}<small>{{ cell.spread }}</small>{% endif %}
{%- if cell.printed %}<small class="printed">paper {{ cell.printed }}</small>{% endif -%}
</td>{% endfor %}</tr>
{% endfor %}</table></div>{% endif %}
{% if section.picture %}
<img alt="{{ section.title }}" src="{{ embedded(section.picture) }}">
{% endif %}
{% endfor %}
</html>
"""


def _embedded(picture: bytes) -> str:
    kind = "gif" if picture.startswith(b"GIF") else "png"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def write_page(path: Path, title: str, sections: Iterable[Section]) -> None:
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(_PAGE)
    page = template.render(title=title, sections=sections, embedded=_embedded)
    write_result(path, page.encode(errors="replace"))
