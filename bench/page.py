"""The benchmark's figures as Markdown and SVG."""
import html
import math
from pathlib import Path

BEGIN = "<!-- begin figures: ./run bench --write-docs -->"
END = "<!-- end figures -->"

WIDTH, HEIGHT = 680, 380
LEFT, RIGHT, TOP, BOTTOM = 80, 510, 45, 325
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")


class MarkerError(SystemExit):
    """A page has no place for the figures."""


def table(header: list[str], rows: list[list[str]]) -> str:
    """Padded, so that it also reads well in a terminal."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def replace_figures(path: Path, figures: str, begin: str = BEGIN, end: str = END) -> None:
    before, _, rest = path.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise MarkerError(f"{path} needs the line {begin} and later the line {end}")
    draft = path.with_suffix(".draft")
    draft.write_text(f"{before}{begin}\n\n{figures}\n{end}{after}", encoding="utf-8")
    draft.replace(path)


def label(x: float, y: float, text: str, anchor: str, colour: str = "#333") -> str:
    return (f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">'
            f"{html.escape(text)}</text>")


def scaling_plot(curves: dict[str, list[tuple[int, float]]]) -> str:
    """Pair-seconds a second against stations, both on logarithmic axes."""
    counts = sorted({count for curve in curves.values() for count, _ in curve})
    speeds = [speed for curve in curves.values() for _, speed in curve]
    low, high = math.floor(math.log10(min(speeds))), math.floor(math.log10(max(speeds))) + 1

    def x(count: int) -> float:
        return LEFT + (RIGHT - LEFT) * math.log(count / counts[0], counts[-1] / counts[0])

    def y(speed: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (math.log10(speed) - low) / (high - low)

    title = "Pair-seconds a second, frames in memory"
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
             f'width="{WIDTH}" font-family="sans-serif" font-size="13" role="img">',
             f"<title>{title}</title>",
             f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
             label(LEFT, TOP - 20, title, "start"),
             label((LEFT + RIGHT) / 2, BOTTOM + 42, "stations", "middle")]
    ticks = [step * 10 ** power for power in range(low, high) for step in (1, 2, 5)]
    for tick in [*ticks, 10 ** high]:
        parts += [f'<path d="M{LEFT} {y(tick):.1f}H{RIGHT}" stroke="#ddd"/>',
                  label(LEFT - 8, y(tick) + 4, f"{tick:,}", "end")]
    parts += [label(x(count), BOTTOM + 20, str(count), "middle") for count in counts]
    for (name, curve), colour in zip(curves.items(), COLOURS):
        points = [(x(count), y(speed)) for count, speed in curve]
        line = " ".join(f"{px:.1f},{py:.1f}" for px, py in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{px:.1f}" cy="{py:.1f}" r="3.5" fill="{colour}"/>'
                  for px, py in points]
        parts.append(label(points[-1][0] + 10, points[-1][1] + 4, name, "start", colour))
    return "\n".join(parts) + "\n</svg>\n"
