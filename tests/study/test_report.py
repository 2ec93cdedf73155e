"""Figures, the report and the stored record."""

import csv
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure

import ofdmrelay as rl
from ofdmrelay.study.record import read_record
from ofdmrelay.study.report.document import write_report
from ofdmrelay.study.report.figures import study_figures

FORMAT_1 = Path(__file__).parents[1] / "data" / "study_format_1"
NAMES = ["<b>$x_{", "=1+1", "$\\frac$ & <script>", "_hidden"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def legends(figure):
    return [
        [text.get_text() for text in axes.get_legend().get_texts()]
        for axes in figure.axes
        if axes.get_legend()
    ]


def test_users_text_stays_text(spec, tmp_path):
    title = '"><i>$a^{$'
    schemes = [{"name": name, "method": "uniform", "panel": "$\\nope$"} for name in NAMES]
    rows = rl.run_study(
        spec | {"title": title, "description": "<u>", "sweep": {"snr_db": 0}, "scheme": schemes}, tmp_path
    )
    assert [row["scheme"] for row in rows] == NAMES
    with (tmp_path / "results.csv").open(newline="") as stream:
        assert [row["scheme"] for row in csv.DictReader(stream)] == [NAMES[0], "'=1+1", *NAMES[2:]]

    assert [path.name for path in write_report(tmp_path)] == ["rate.png", "rate.pdf", "report.html"]
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"b", "i", "u", "script"}
    assert {title, "<u>", *NAMES} <= set(page.texts)
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]

    ((_, figure),) = study_figures(read_record(tmp_path))
    (labels,) = legends(figure)
    assert not any(map(is_math_text, labels))
    assert [label.replace("\\$", "$").strip() for label in labels] == NAMES


def test_curves_carry_the_rows(spec, tmp_path):
    spec["channel"] = {"model": "rayleigh"}
    spec["sweep"] = {"snr_db": [10, -10, 0], "bits": [1, 2], "subcarriers": [2, 3]}
    rows = rl.run_study(spec, tmp_path)
    ((_, figure),) = study_figures(read_record(tmp_path))
    assert legends(figure) == [["optimal, perfect CSI", "lloyd, 1 bit", "lloyd, 2 bits", "uniform"]]
    assert [axes.get_title() for axes in figure.axes[:2]] == ["N = 2, d = 0.4", "N = 3, d = 0.4"]
    lines = figure.axes[1].get_lines()
    wanted = sorted(
        [row["snr_db"], row["rate"]] for row in rows if (row["bits"], row["subcarriers"]) == (2, 3)
    )
    assert lines[2].get_xydata().tolist() == wanted
    assert len({line.get_marker() for line in lines}) == len({line.get_linestyle() for line in lines}) == 4

    rl.run_study(spec | {"plot": {"x": "bits"}}, tmp_path)
    ((_, figure),) = study_figures(read_record(tmp_path))
    level, rising, _ = figure.axes[0].get_lines()
    assert list(level.get_ydata()) == [rows[0]["rate"]] * 2
    assert list(rising.get_xdata()) == [1, 2]


@pytest.mark.parametrize(
    ("version", "figures"),
    [
        (1, ["rate", "ber", "mutual_information"]),
        (2, ["rate", "outage", "mbit_per_s", "distribution"]),
    ],
)
def test_a_study_of_each_format_opens_whole_and_plots(version, figures, tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name(f"study_format_{version}"), tmp_path / "study")
    record = read_record(folder)
    with (folder / "results.csv").open(newline="") as stream:
        written = list(csv.DictReader(stream))
    assert record.columns.names[: len(written[0])] == tuple(written[0]) or version > 1
    for old, row in zip(written, record.rows, strict=True):
        for name, cell in old.items():
            assert cell == (
                row[name] if isinstance(row[name], str) else "" if row[name] is None else f"{row[name]:.10g}"
            )
    assert [name for name, _ in study_figures(record)] == figures
    axes = Figure().subplots()
    rl.plot_study(axes, folder, scheme="Codebook")
    drawn = [rate for line in axes.lines for rate in line.get_ydata()]
    assert sorted(drawn) == pytest.approx(
        sorted(float(r["rate"]) for r in written if r["scheme"] == "Codebook")
    )
    assert len(rl.run_study(folder / "spec.toml", tmp_path / "again")) == len(written)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "later release"),
        ({"format": "1"}, "damaged"),
        ({"rows": []}, "damaged"),
        ({"rows": [{"rate": 1.0}]}, "damaged"),
        ({"spec": {}}, "damaged"),
    ],
)
def test_a_wrong_record_is_refused(change, message, tmp_path):
    stored = json.loads((FORMAT_1 / "study.json").read_bytes())
    (tmp_path / "study.json").write_text(json.dumps(stored | change))
    with pytest.raises(rl.InputError, match=message):
        write_report(tmp_path)


def test_a_metric_of_schemes_that_do_not_depend_on_x_is_drawn_level(spec, tmp_path):
    spec |= {"sweep": {"snr_db": 0, "bits": [1, 2]}, "plot": {"y": "share_proved"}}
    rl.run_study(spec, tmp_path)
    ((_, figure),) = study_figures(read_record(tmp_path))
    assert list(figure.axes[0].lines[0].get_ydata()) == [1, 1]
