"""HTML pages that hold all that they need, and print well."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from eegcore.charts.style import PLOT_CONFIG
from eegcore.charts.tables import figure_text

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1C2733; max-width: 1000px; margin: 2em auto; }
table { border-collapse: collapse; margin: 0.6em 0; font-size: 13px; }
th, td { border-bottom: 1px solid #CBD2D9; padding: 3px 10px; text-align: left; }
pre { background: #F1F4F7; padding: 1em; white-space: pre-wrap; font-size: 13px; }
.charts { display: flex; flex-wrap: wrap; } .charts > div { flex: 1 1 45%; min-width: 0; }
table, .charts > div { break-inside: avoid; } h2, h3 { break-after: avoid; }
.lead { font-size: 17px; } .caution { background: #FFF4DC; padding: 0.5em 1em; }
.wide > div { flex-basis: 100%; } summary { cursor: pointer; font-weight: 600; margin: 1em 0; }
h4 { margin: 1.2em 0 0; } h4 + p { margin: 0; color: #5B6570; }
footer { margin-top: 2em; color: #5B6570; font-size: 13px; }
"""
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def element(tag: str, text: object, style: str = "") -> str:
    opening = f'{tag} class="{style}"' if style else tag
    return f"<{opening}>{html.escape(str(text))}</{tag}>"


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    headings = list(dict.fromkeys(name for row in rows for name in row))
    lines = ["".join(element("th", name) for name in headings)]
    lines += ["".join(element("td", figure_text(row.get(n))) for n in headings) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def charts(figures: Iterable[go.Figure], *, wide: bool = False) -> str:
    drawn = (
        figure.update_layout(template="plotly_white").to_html(
            full_html=False, include_plotlyjs=False, config=PLOT_CONFIG
        )
        for figure in figures
    )
    style = "charts wide" if wide else "charts"
    return f'<div class="{style}">{"".join(drawn)}</div>'


def document(title: str, parts: Iterable[str]) -> str:
    return (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8">{element("title", title)}'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{element('h1', title)}{''.join(parts)}"
        "<footer>Made by eegcore, a research tool and not a medical device.</footer></body></html>"
    )
