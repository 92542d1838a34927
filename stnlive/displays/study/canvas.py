"""Plain SVG with axes. Each figure stands by itself, so that it can be saved and edited."""

import math
import textwrap
from dataclasses import dataclass
from typing import Self
from xml.etree import ElementTree

INK = "#1a1a1a"
MUTED = "#666666"
GRID = "#e4e4e4"
MOST_TICKS = 7
_LINE_HEIGHT = 16
_LETTER_WIDTH = 7


class Canvas:
    """One figure, in pixels from its top left corner."""

    def __init__(self, width: int, height: int, title: str, key: str) -> None:
        """Begin a drawing of this size, below a title and a key in words."""
        key_lines = textwrap.wrap(key, width // _LETTER_WIDTH)
        top = _LINE_HEIGHT * (len(key_lines) + 2)
        whole = top + height
        size = {"width": str(width), "height": str(whole), "viewBox": f"0 0 {width} {whole}"}
        font = {"font-family": "Helvetica, Arial, sans-serif", "font-size": "12"}
        self._root = ElementTree.Element(
            "svg", {"xmlns": "http://www.w3.org/2000/svg", "role": "img", **size, **font}
        )
        self._drawing = self._root
        self.add("title").text = title
        self.add("rect", width=width, height=whole, fill="white")
        self.text(8, 12, title, font_size=15, font_weight="bold")
        for number, line in enumerate(key_lines, 2):
            self.text(8, _LINE_HEIGHT * number, line, fill=MUTED)
        self._drawing = self.add("g", transform=f"translate(0 {top})")

    def add(self, tag: str, **attributes: float | str) -> ElementTree.Element:
        """Add an element. An underscore in an attribute's name stands for a hyphen."""
        texts = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        return ElementTree.SubElement(self._drawing, tag, texts)

    def line(
        self, x1: float, y1: float, x2: float, y2: float, colour: str, **style: float | str
    ) -> None:
        """Draw a line."""
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, **style)

    def box(self, x1: float, y1: float, x2: float, y2: float, **style: float | str) -> None:
        """Draw a rectangle between two corners."""
        self.add(
            "rect", x=min(x1, x2), y=min(y1, y2), width=abs(x2 - x1), height=abs(y2 - y1), **style
        )

    def text(
        self, x: float, y: float, text: str, anchor: str = "start", **style: float | str
    ) -> None:
        """Write a text whose middle is at this height."""
        self.add("text", x=x, y=y + 4, text_anchor=anchor, **{"fill": INK, **style}).text = text

    def svg(self) -> str:
        """Return the figure as markup."""
        return ElementTree.tostring(self._root, "unicode")


@dataclass(frozen=True)
class Scale:
    """Maps values to pixels along one axis."""

    low: float
    high: float
    low_px: float
    high_px: float

    @classmethod
    def around(cls, values: list[float], low_px: float, high_px: float) -> Self:
        """Return a scale that holds these values with a margin."""
        margin = 0.08 * (max(values) - min(values)) or 0.5
        return cls(min(values) - margin, max(values) + margin, low_px, high_px)

    def __call__(self, value: float) -> float:
        """Return a value's position in pixels."""
        share = (value - self.low) / (self.high - self.low)
        return self.low_px + share * (self.high_px - self.low_px)

    def ticks(self) -> list[float]:
        """Return round values within the scale."""
        least_step = (self.high - self.low) / MOST_TICKS
        decade = 10 ** math.floor(math.log10(least_step))
        step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least_step)
        numbers = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [round(number * step, 6) for number in numbers]


def number_text(value: float, form: str = "zg") -> str:
    """Return a number with a true minus sign."""
    return format(value, form).replace("-", "−")


def draw_x_axis(canvas: Canvas, x: Scale, top_px: float, bottom_px: float, title: str) -> None:
    """Draw a horizontal axis, with its grid."""
    for tick in x.ticks():
        canvas.line(x(tick), top_px, x(tick), bottom_px, GRID)
        canvas.text(x(tick), bottom_px + 11, number_text(tick), "middle", fill=MUTED)
    canvas.line(x.low_px, bottom_px, x.high_px, bottom_px, MUTED)
    canvas.text((x.low_px + x.high_px) / 2, bottom_px + 28, title, "middle")


def draw_y_axis(canvas: Canvas, y: Scale, left_px: float, right_px: float, title: str) -> None:
    """Draw a vertical axis, with its grid."""
    for tick in y.ticks():
        canvas.line(left_px, y(tick), right_px, y(tick), GRID)
        canvas.text(left_px - 5, y(tick), number_text(tick), "end", fill=MUTED)
    canvas.line(left_px, y.low_px, left_px, y.high_px, MUTED)
    if title:
        at_x = left_px - 40
        at_y = (y.low_px + y.high_px) / 2
        canvas.text(at_x, at_y, title, "middle", transform=f"rotate(-90 {at_x:g} {at_y:g})")
