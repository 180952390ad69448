"""The results as Markdown tables, and as a chart."""

from collections.abc import Sequence

from benchmarks.figures import Comparison, Figure

COLOURS = {"plainbucket": "#0d9488", "SeaweedFS": "#64748b", "rclone": "#94a3b8", "moto": "#cbd5e1"}

COMPARISON_HEAD = f"| Workload | {' | '.join(COLOURS)} | Speed over the best peer | Bar |\n"
COMPARISON_HEAD += "|---|" + "---:|" * (len(COLOURS) + 2)
FIGURE_HEAD = "| Measure | Result | Bar |\n|---|---|---|"


def comparison_row(row: Comparison) -> str:
    cells = [_number(row.figures[name]) if name in row.figures else "" for name in COLOURS]
    ratio = row.ratio()
    bar = "" if row.bar is None else f"{row.bar}x" + _verdict((ratio or 0) >= row.bar)
    speed = "" if ratio is None else f"{ratio:.2f}x"
    return f"| {row.name}, {row.unit} | {' | '.join(cells)} | {speed} | {bar} |"


def figure_row(row: Figure) -> str:
    return f"| {row.name} | {row.result} | {row.bar}{_verdict(row.met)} |"


def chart(rows: Sequence[Comparison]) -> str:
    """A panel for each workload, three abreast. A longer bar is always faster."""
    width, height, longest = 310, 130, 150
    shapes = []
    for index, row in enumerate(rows):
        x, y = 16 + index % 3 * width, 28 + index // 3 * height
        shapes.append(f'<text x="{x}" y="{y}" font-weight="600">{row.name}, {row.unit}</text>')
        fastest = max(map(row.speed, COLOURS))
        for line, (name, colour) in enumerate(COLOURS.items()):
            top, length = y + 10 + 22 * line, longest * row.speed(name) / fastest
            figure = _number(row.figures[name])
            shapes += [
                f'<text x="{x}" y="{top + 13}">{name}</text>',
                f'<rect x="{x + 84}" y="{top}" width="{length:.1f}" height="17" fill="{colour}"/>',
                f'<text x="{x + 90 + length:.1f}" y="{top + 13}">{figure}</text>',
            ]
    size = f'width="{3 * width + 8}" height="{-(-len(rows) // 3) * height + 10}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" '
        'fill="#0f172a">\n<title>Speed by workload. A longer bar is faster.</title>\n'
        f'<rect {size} fill="white"/>\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _number(figure: float | None) -> str:
    return "failed" if figure is None else f"{figure:,.0f}" if figure >= 100 else f"{figure:.1f}"


def _verdict(met: bool) -> str:
    return "" if met else " **missed**"
