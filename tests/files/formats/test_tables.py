import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ofdmrelay as rl
from ofdmrelay.files.formats.tables import bulk, delimited
from tests.files.samples import GAINS, LINKS, H, assert_gains

SMALL = {"sd": [1.5, 0.25], "sr": [2, 1250.5], "rd": [3, 6]}


def read(text, encoding="utf-8", **options):
    Path("t.csv").write_bytes(text.encode(encoding))
    return rl.read_channel("t.csv", **options)


def long_table(header="snapshot,subcarrier,sd,sr,rd", cell=str, values=GAINS):
    rows = [[str(s), str(n), *(cell(values[link][s, n]) for link in LINKS)] for s, n in np.ndindex(5, 4)]
    return [header, *map(",".join, rows)]


@pytest.mark.parametrize(
    "text",
    [
        "sd,sr,rd\n1.5,2,3\n0.25,1250.5,6",
        "sd\tsr\trd\r\n1.5\t2\t3\r\n0.25\t1250.5\t6\r\n",
        "sd|sr|rd\r1.5|2|3\r0.25|1250.5|6\r",
        "  sd   sr  rd\n 1.5  2    3\n .25  1.2505e3 6\n",
        "sd, sr, rd,\n1.5, 2, 3,\n0.25, 1250.5, 6,\n",
        "sep=;\nsd;sr;rd\n1,5;2;3\n0,25;1.250,5;6\n",
        "sd sr rd\n1,5 2 3\n0,25 1250,5 6\n",
        "sd\tsr\trd\n1,5\t2\t3\n0,25\t1 250,5\t6\n",
        '"sd","sr","rd"\n"1,5","2","3"\n"0,25","1250,5","6"\n',
        'sd,sr,rd\n1.5,2,3\n0.25,"1,250.5",6\n',
        "Of sd, sr, rd\nN,2\n2024\n\n# remark\nsd,sr,rd\n\n1.5,2,3 # first\n,,\n% x\n0.25,1250.5,6\n\n",
        "# sd, sr, rd are gains\n# sd,sr,rd\n1.5,2,3\n0.25,1250.5,6\n",
        "Run 7\n# sd sr rd\n1.5,2,3\n0.25,1250.5,6\n",
        "# Columns: sd, sr, rd\n1.5,2,3\n0.25,1250.5,6\n",
        "% sd sr rd\n1.5 2 3\n0.25 1250.5 6\n",
        ",sd,sr,rd\n0,1.5,2,3\n1,0.25,1250.5,6\n",
        "#,sd,sr,rd\n1,1.5,2,3\n2,0.25,1250.5,6\n",
        '"sd" "sr" "rd"\n"1" 1.5 2 3\n"2" 0.25 1250.5 6\n',
        "note,hRD,SD,h_sr\nok,3,1.5,2\nv1.2,6,0.25,1250.5\n",
        "S-D gain,Source to relay,R->D (linear)\n1.5,2,3\n0.25,1250.5,6\n",
        "|h_sd|^2,|h_sr|²,|h_rd|**2\n1.5,2,3\n0.25,1250.5,6\n",
        "Frequency (MHz),sd,sr,rd\n2412.6,0.25,1250.5,6\n2412.3,1.5,2,3\n",
        '"sd\n(linear)","sr\n(linear)",rd,note\n1.5,2,3,"two\nlines"\n0.25,1250.5,6,\n',
        "sd,sd_std,sr,rd\n1.5,9,2,3\n0.25,9,1250.5,6\n",
    ],
)
@pytest.mark.parametrize("large", [0, 2**30], ids=["arrow", "numpy"])
def test_a_table_as_people_save_it_is_one_snapshot(text, large, monkeypatch):
    monkeypatch.setattr(bulk, "_LARGE", large)
    assert_gains(read(text), SMALL)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert_gains(read("Messung für Kanäle\nsd;sr;rd\n1,5;2;3\n0,25;1250,5;6\n", encoding), SMALL)


def test_rows_in_any_order():
    header, *rows = long_table()
    np.random.default_rng(0).shuffle(rows)
    assert_gains(read("\n".join([header, *rows])))


@pytest.mark.parametrize(
    "header",
    [
        "snapshot,subcarrier,sd (dB),sr [dB],rd_db",
        "Packet No.,Sub-carrier index,SDdB,snr_sr_dB,gRD dB",
        "snapshot,subcarrier,sd,sr,rd\n,,dB,dB,dB",
    ],
)
def test_decibels(header):
    assert_gains(read("\n".join(long_table(header, lambda gain: str(10 * np.log10(gain))))))


def test_decibels_with_blanks_between_the_columns():
    assert_gains(read("sd (dB) sr (dB) rd dB\n−10 0 20\n"), {"sd": [0.1], "sr": [1], "rd": [100]})


@pytest.mark.parametrize("form", ["{}{:+}i", "({}{:+}j)", "{} {:+} i", "{}{:+}*I"])
def test_complex_cells(form):
    assert_gains(read("\n".join(long_table(cell=lambda h: form.format(h.real, h.imag), values=H))))


@pytest.mark.parametrize(
    "text",
    [
        "sd sr rd\n1 - 2i  3 + 4i  2i\n",
        "sd;sr;rd\n1,0 - 2,0i;3+j4;(0+2j)\n",
        "sd_im,sd_re,Re(sr),Im(sr),rdReal,rdImag\n-2,1,3,4,0,2\n",
        "sd.re,sd.im,sr_I,sr_Q,rd_mag,rd_phase\n1,-2,3,4,2,90\n",
    ],
)
def test_complex_values_are_coefficients(text):
    assert_gains(read(text, noise=0.5), {"sd": [10], "sr": [50], "rd": [8]})


def test_a_column_for_each_subcarrier():
    channel = read("sd_2,sd_1,sr_1,sr_2,rd_1,rd_2\n2,1,3,4,5,6\n8,7,9,9,9,9\n")
    assert channel.sd.tolist() == [[1, 2], [7, 8]]
    assert channel.subcarrier_numbers.tolist() == [1, 2]


def test_a_column_for_each_snapshot():
    channel = read("subcarrier,sd1,sd2,sr1,sr2,rd1,rd2\n4,1,2,1,1,1,1\n5,3,4,1,1,1,1\n6,5,6,1,1,1,1\n")
    assert channel.sd.tolist() == [[1, 3, 5], [2, 4, 6]]
    assert channel.subcarrier_numbers.tolist() == [4, 5, 6]


def test_snapshots_named_by_time_of_day():
    rows = [f"2024-05-01 10:00:0{s},{n},{s + n},1,1" for s in range(2) for n in (1, 7)]
    channel = read("\n".join(["time,tone,sd,sr,rd", *rows]))
    assert channel.sd.tolist() == [[1, 7], [2, 8]]
    assert channel.subcarrier_numbers.tolist() == [1, 7]


@pytest.mark.parametrize("form", ["bare", "title", "pandas", "pandas without index"])
def test_a_matrix_for_each_link(form):
    for link in LINKS:
        rows = [",".join(map(str, row)) for row in GAINS[link]]
        if form == "pandas":
            rows = [f"{index},{row}" for index, row in enumerate(rows)]
        top = {"bare": [], "title": [f"The {link} link"], "pandas": [",0,1,2,3"]}.get(form, ["0,1,2,3"])
        Path(f"{link}.csv").write_text("\n".join(top + rows))
    assert_gains(rl.read_channel(sd="sd.csv", sr="sr.csv", rd="rd.csv"))


def test_three_columns_without_a_header_come_with_a_notice():
    with pytest.warns(rl.InputWarning, match="sd, sr, rd in that order; --link-axis 1"):
        assert_gains(read("1.5 2 3\n0.25 1250.5 6\n"), SMALL)
    assert_gains(read("1.5 2 3\n0.25 1250.5 6\n", link_axis=1), SMALL)


def test_one_value_for_each_link():
    assert read("gain\n1\n2\n3\n", link_axis=0).rd.tolist() == [3]


def test_a_running_number_that_passes_for_snapshots():
    with pytest.warns(rl.InputWarning, match="each row is a snapshot of one subcarrier"):
        assert read("sample,sd,sr,rd\n1,1,2,3\n2,1,2,3\n").shape == (2, 1)


def test_an_unclear_decimal_mark_needs_the_option():
    text = "sd\tsr\trd\n1,234\t2\t3\n"
    with pytest.raises(rl.InputError, match=r"line 2: the decimal mark of '1,234'.*--decimal"):
        read(text)
    assert read(text, decimal=",").sd == [1.234]
    assert read(text, decimal=".").sd == [1234]


def test_a_title_in_decibels_is_not_passed_over():
    with pytest.warns(rl.InputWarning, match="says dB"):
        read("Gains in dB\nsd,sr,rd\n10,20,30\n")
    assert read("Gains in dB\nsd,sr,rd\n10,20,30\n", unit="dB").rd == pytest.approx([1000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("sd,sr,rd\n", "no rows of numbers"),
        ("sd,sr\n1,2\n", r"found no rd among sd \(1\), sr \(1\)"),
        ("a,b,c\n1,2,3\n", "found no sd or sr or rd among a"),
        ("sd,sd,sr,rd\n1,1,2,3\n", "sd could be any of"),
        ("sd_re,sr,rd\n1,2,3\n", "the other half is missing"),
        ("sd,sr,rd\n1,2,3\n\n1,x,3\n", "line 4: 'x' in column sr is not a number"),
        ("sd,1,2\nsr,3,4\nrd,5,6\n", "transpose the table"),
        ("gain\n1\n2\n3\n", r"holds only gain \(3\)"),
        ("sd\n1,5\n2,5\n", "line 2 has 2 cells.*--decimal"),
        ("1,x,3\n\n1,2,3\n", "line 1: 'x' is not a number"),
        ("sd,sr,rd\n1,2,3\n1,2,3,4\n", "line 3 has 4 cells"),
        ("sd,sr,rd\n1,2,3\n1,2,3x\n", "'3x' in column rd is not a number"),
        ("sd,sr,rd\n1,2,3\n1,2 2,3\n", "'2 2' in column sr is not a number"),
        ("sd,sr,rd\n1,2,3\n1,2", "line 3 has 2 cells, but the header has 3"),
        ("sd,sr,rd\n1,5,2,5,3,5\n", "line 2 has 6 cells.*decimal commas"),
        ("sd;sr;rd\n1,5;2,5;1.234\n1,5;2.5;3\n", "decimal mark"),
        ("sd,sr,rd\n1,2,3\n1,-2,3\n", "line 3: sr is -2.*--unit db"),
        ("sd,sr,rd\n1,2,3\n1,nan,3\n", "line 3: sr is NaN"),
        ("sd,sr,rd\n1,2,inf\n", "line 2: rd is infinite"),
        ("sd_db,sr,rd\n1e5,2,3\n", "past the limit"),
        ("sd_db,sr,rd\n1+2i,2,3\n", "sd_db is complex"),
        ("subcarrier,sd,sr,rd\n0,1,2,3\n0,1,2,3\n", "subcarrier 0 stands twice, on lines 2 and 3"),
        ("subcarrier,sd,sr,rd\n0.5,1,2,3\n", "whole numbers"),
        ("snapshot,sd,sr,rd\n0,1,2,3\n0,1,2,3\n1,1,2,3\n", "snapshot 0 has 2 rows, but snapshot 1 has 1"),
        ("snapshot,sd,sr,rd\n0,1,2,3\n,1,2,3\n", "line 3: snapshot is empty"),
        pytest.param("sd,sr,rd\n" + "1,2,3\n" * 8193, "limit of 8192; .* column called snapshot", id="long"),
    ],
)
@pytest.mark.parametrize("large", [0, 2**30], ids=["arrow", "numpy"])
def test_bad_tables(text, message, large, monkeypatch):
    monkeypatch.setattr(bulk, "_LARGE", large)
    with pytest.raises(rl.InputError, match=rf"^t\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("row", [0, 6, 19])
def test_a_missing_or_doubled_row_is_named(row):
    header, *rows = long_table()
    place = f"snapshot {row // 4}, subcarrier {row % 4}"
    with pytest.raises(rl.InputError, match=f"{place} is missing"):
        read("\n".join([header, *rows[:row], *rows[row + 1 :]]))
    with pytest.raises(rl.InputError, match=f"{place} stands twice, on lines {row + 2} and 22"):
        read("\n".join([header, *rows, rows[row]]))


def test_a_file_cut_within_its_last_number():
    with pytest.warns(rl.InputWarning, match="line 21 has no line end"):
        read("\n".join(long_table())[:-12])


def test_a_matrix_under_numbered_columns_keeps_the_numbers():
    Path("m.csv").write_text("packet,6,7\n1,3,4\n0,1,2\n")
    channel = rl.read_channel(sd="m.csv", sr="m.csv", rd="m.csv")
    assert channel.sd.tolist() == [[1, 2], [3, 4]]
    assert channel.subcarrier_numbers.tolist() == [6, 7]


@pytest.mark.parametrize("large", [0, 2**30])
def test_blocks_read_the_fast_and_the_slow_way_join_up(monkeypatch, large):
    monkeypatch.setattr(delimited, "_HEAD", 200)
    monkeypatch.setattr(delimited, "_BLOCK", 200)
    monkeypatch.setattr(bulk, "_LARGE", large)
    lines = long_table()
    lines[12:12] = ["# half way", ""]
    assert_gains(read("\n".join(lines)))
    with pytest.raises(rl.InputError, match="line 24: sd is -1"):
        read("\n".join([*lines, *(f"5,{n},-1,1,1" for n in range(4))]))


def save_workbook(sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("t.xlsx")
    return book


def test_a_workbook_with_a_title_a_margin_and_notes():
    rows = [[None, s, n, *(GAINS[link][s, n] for link in LINKS)] for s, n in np.ndindex(5, 4)]
    header = [None, "snapshot", "subcarrier", "SD", "SR", "RD\n(linear)"]
    save_workbook({"Notes": [["Measured in May"]], "Data": [["Run 1"], [], header, *rows]})
    assert_gains(rl.read_channel("t.xlsx"))


def test_a_sheet_for_each_link():
    save_workbook({link: GAINS[link].tolist() for link in LINKS})
    assert_gains(rl.read_channel("t.xlsx"))


def test_two_sheets_of_channels_need_a_choice():
    save_workbook({"May": [LINKS, [1, 2, 3]], "June": [LINKS, [4, 5, 6]]})
    with pytest.raises(rl.InputError, match=r"May\.sd .*June\.sd .*FILE:GROUP"):
        rl.read_channel("t.xlsx")
    assert rl.read_channel("t.xlsx:June").rd == [6]


def test_a_stray_far_cell_is_refused_before_the_sheet_is_filled():
    book = save_workbook({"Data": [LINKS, [1, 2, 3]]})
    book["Data"]["XFD1048576"] = 1
    book.save("t.xlsx")
    with pytest.raises(rl.InputError, match="1048576 rows and 16384 columns"):
        rl.read_channel("t.xlsx")


def test_a_small_table_loads_nothing_heavy():
    Path("t.csv").write_text("sd,sr,rd\n1,2,3\n")
    source = str(Path(rl.__file__).parents[1])
    code = f"import sys; sys.path[:0] = [{source!r}]; import ofdmrelay as rl; rl.read_channel('t.csv')"
    run = subprocess.run(
        [sys.executable, "-c", f"{code}; print(*sys.modules)"], capture_output=True, text=True
    )
    loaded = set(run.stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "h5py", "numba", "matplotlib", "csiread", "python_calamine", "polars"}


@pytest.mark.filterwarnings("ignore:.*took .* for ")
@pytest.mark.parametrize("name", ["{}_loss_db", "PL_{} (dB)", "{} attenuation (dB)"])
def test_losses_are_not_taken_for_gains(name):
    header = ",".join(map(name.format, ("sd", "sr", "rd")))
    assert_gains(
        read(f"{header}\n30,10,20\n20,0,10\n"), {"sd": [1e-3, 1e-2], "sr": [0.1, 1], "rd": [0.01, 0.1]}
    )
    for text in f"{header}\n-30,10,20\n20,0,10\n", "PL_sd,sr,rd\n30,1,2\n":
        with pytest.raises(rl.InputError, match="named as a loss, but its unit or its sign is in doubt"):
            read(text)
