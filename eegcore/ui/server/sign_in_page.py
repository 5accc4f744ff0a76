"""What a visitor sees before signing in. It is plain HTML, so no page's code runs for them."""

import html
from string import Template

from starlette.responses import HTMLResponse

from eegcore.resources import ASSETS


def sign_in_page(controls: str, message: str = "", status: int = 401) -> HTMLResponse:
    """`controls` is our own HTML; `message` is text."""
    template = Template((ASSETS / "sign-in.html").read_text(encoding="utf-8"))
    logo = (ASSETS / "logo.svg").read_text(encoding="utf-8")
    body = template.substitute(logo=logo, controls=controls, message=html.escape(message))
    return HTMLResponse(body, status_code=status)
