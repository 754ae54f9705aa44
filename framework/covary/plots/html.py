"""What every page is made with: its template, and figures as images within it."""

import base64
import io
from importlib import resources
from typing import TYPE_CHECKING

from covary.base.quiet import ignore_warnings

if TYPE_CHECKING:
    import jinja2
    from matplotlib.figure import Figure

# The widest figure is then a little wider than the page, and stays sharp.
_DOTS_PER_INCH = 110


def template(name: str) -> "jinja2.Template":
    import jinja2

    def source(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    loader = jinja2.FunctionLoader(source)
    strict = jinja2.StrictUndefined
    return jinja2.Environment(loader=loader, autoescape=True, undefined=strict).get_template(name)


def image(figure: "Figure") -> str:
    """The figure as an address that holds its own PNG."""
    file = io.BytesIO()
    # A name in a script that the font lacks still stands in the page's tables.
    with ignore_warnings("Glyph|Matplotlib currently"):
        figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
