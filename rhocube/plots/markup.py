"""HTML in which text is escaped unless it is marked as HTML already."""

import html
import re
from collections.abc import Iterable, Sequence


class Html(str):
    """Markup that is safe as it stands."""


def join(*parts: object) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(str(p)) for p in parts))


def with_whole_dates(text: str) -> Html:
    """Text whose dates a narrow page does not break at their hyphens."""
    return Html(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", html.escape(text)))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. `class_` stands for `class`, and one without children gets no end tag."""
    listed = "".join(
        f' {key.rstrip("_")}="{html.escape(str(value))}"' for key, value in attributes.items()
    )
    return Html(f"<{name}{listed}>" + (f"{join(*children)}</{name}>" if children else ""))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("tr", *(tag("th", name, scope="col") for name in header))
    return tag("table", head, *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
