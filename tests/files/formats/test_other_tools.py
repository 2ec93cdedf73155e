"""Files as pandas, NumPy, spreadsheets and writers of MAT-files save them by default."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import ofdmrelay as rl
from tests.files.formats.test_tables import SMALL, read, save_workbook
from tests.files.samples import GAINS, LINKS, H, assert_gains, read_as_each_link


@pytest.mark.parametrize("name", ["", "index", "Unnamed: 0"])
def test_a_row_index_orders_and_numbers_the_subcarriers(name):
    channel = read(f"{name},sd,sr,rd\n1,0.25,1250.5,6\n-1,1.5,2,3\n")
    assert_gains(channel, SMALL)
    assert channel.subcarrier_numbers.tolist() == [-1, 1]


def test_a_row_index_beside_snapshots():
    rows = "0,{},2,1,1\n0,{},1,1,1\n1,{},3,1,1\n1,{},4,1,1\n"
    assert read("snapshot,index,sd,sr,rd\n" + rows.format(1, 0, 0, 1)).sd.tolist() == [[1, 2], [3, 4]]
    assert read("snapshot,index,sd,sr,rd\n" + rows.format(0, 1, 2, 3)).sd.tolist() == [[2, 1], [3, 4]]


@pytest.mark.parametrize("labels", [("a", "b"), ("2.5", "2.5"), ("", "")])
def test_row_labels_that_number_nothing(labels):
    assert_gains(read(",sd,sr,rd\n{},1.5,2,3\n{},0.25,1250.5,6\n".format(*labels)), SMALL)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,2,3\n1,1,2,3\n", "stands twice, on lines 2 and 4; several snapshots need a column"),
        ("mean,1,2,3\n", "line 4: 'mean' is not a number"),
    ],
)
def test_more_snapshots_or_a_summary_never_pass_for_subcarriers(rows, message):
    with pytest.raises(rl.InputError, match=message):
        read(f",sd,sr,rd\n0,1,2,3\n1,1,2,3\n{rows}")


def test_a_batch_whose_indices_have_unknown_names():
    text = "Messung,Ton,sd,sr,rd\n0,0,1,2,3\n0,1,2,2,3\n1,0,3,2,3\n1,1,4,2,3\n"
    with pytest.raises(rl.InputError, match="--read-as Messung=snapshot"):
        read(text)
    assert read(text, read_as="Messung=snapshot").sd.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("header", ["iteration,Frequency (GHz)", "ofdm_symbol,freq_ghz"])
def test_more_names_of_indices(header):
    assert read(f"{header},sd,sr,rd\n0,2.42,2,1,1\n0,2.41,1,1,1\n").sd.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "edge"),
    [
        ("0\n0.5\n1.5\n", "row"),
        ("1,2\n0.5,1.5\n2.5,3.5\n", "row"),
        ("0,0.5\n1,1.5\n2,2.5\n", "column"),
    ],
)
def test_a_counting_edge_of_a_bare_matrix_is_pointed_out(text, edge):
    with pytest.warns(rl.InputWarning, match=f"the first {edge} looks like"):
        read_as_each_link(text)


def test_one_column_with_decimal_commas_is_not_two_columns():
    with pytest.raises(rl.InputError, match="line 2: '0,5' could be one number or two"):
        read_as_each_link("gain\n0,5\n1,25\n")
    assert read_as_each_link("gain\n0,5\n1,25\n", decimal=",").sd.tolist() == [0.5, 1.25]
    assert read_as_each_link("0,5\n1,25\n", decimal=".").sd.tolist() == [[0, 5], [1, 25]]


@pytest.mark.parametrize(
    "text",
    [
        "# gain_db\n10\n20\n",
        "# re im\n3 1\n6 -8\n",
        "# amplitude\n3.1622776601683795\n10\n",
        "3.0 + 1.0i\n6.0 + -8.0i\n",
        "3.0 +1.0j\n6.0 -8.0e+00j\n",
    ],
)
def test_one_link_as_savetxt_writes_it(text):
    assert read_as_each_link(text).sd == pytest.approx([10, 100])


@pytest.mark.parametrize("upper", ["sd,sd,sr,sr,rd,rd", "sd,,sr,,rd,"])
def test_parts_named_in_a_second_row(upper):
    assert_gains(read(f"{upper}\nre,im,re,im,re,im\n1,1,2,2,3,3\n"), {"sd": [2], "sr": [8], "rd": [18]})


def test_minus_infinity_in_decibels_is_a_gain_of_zero():
    assert_gains(read("sd_db,sr_db,rd_db\n-inf,-∞,10\n"), {"sd": [0], "sr": [0], "rd": [10]})


@pytest.mark.parametrize(
    ("header", "numbers"),
    [
        (",-2,-1,1", [-2, -1, 1]),
        (",sc_-2,sc_-1,sc_1", [-2, -1, 1]),
        (",h[-3],h[-2],h[-1]", [-3, -2, -1]),
        (",h-1,h-2,h-3", [1, 2, 3]),
    ],
)
def test_columns_with_negative_numbers(header, numbers):
    channel = read_as_each_link(f"{header}\n0,1,2,3\n1,4,5,6\n")
    assert channel.sd.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert channel.subcarrier_numbers.tolist() == numbers


def test_columns_with_a_mark_behind_the_number():
    assert read_as_each_link("h_0_db,h_1_db\n0,10\n10,20\n").sd.tolist() == [[1, 10], [10, 100]]
    assert read_as_each_link("h0_re,h0_im,h1_re,h1_im\n1,2,3,4\n").sd.tolist() == [5, 25]


@pytest.mark.parametrize("text", ["# gains in db\nsd,sr,rd\n0,10,20\n", "sd,sr,rd,unit\n0,10,20,dB\n"])
def test_a_unit_that_no_name_holds_is_pointed_out(text):
    with pytest.warns(rl.InputWarning, match="--unit settles it"):
        read(text)


def test_snapshots_in_merged_cells():
    rows = [[s if n == 0 else None, n, *(GAINS[link][s, n] for link in LINKS)] for s, n in np.ndindex(5, 4)]
    book = save_workbook({"Data": [["snapshot", "subcarrier", *LINKS], *rows]})
    for top in range(2, 22, 4):
        book["Data"].merge_cells(f"A{top}:A{top + 3}")
    book.save("t.xlsx")
    assert_gains(rl.read_channel("t.xlsx"))


@pytest.mark.parametrize("name", ["t.mat", "t.XLSX", "t.json"])
def test_a_table_under_another_suffix(name):
    Path(name).write_text("sd,sr,rd\n1.5,2,3\n0.25,1250.5,6\n")
    assert_gains(rl.read_channel(name), SMALL)


def test_indented_json_under_another_suffix():
    assert read_as_each_link(json.dumps([[1, 2], [3, 4]], indent=1)).sd.tolist() == [[1, 2], [3, 4]]


def test_a_v73_file_whose_arrays_have_no_matlab_class():
    with h5py.File("h.mat", "w", userblock_size=512) as file:
        for link in LINKS:
            file[link] = np.rec.fromarrays([H[link].real.T, H[link].imag.T], names="real,imag")
    with Path("h.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    assert_gains(rl.read_channel("h.mat", subcarrier_axis=1))


def test_subcarrier_numbers_show_which_way_a_matrix_lies():
    np.savez("t.npz", subcarrier=[1, 2, 3, 4], **{link: GAINS[link].T for link in LINKS})
    channel = rl.read_channel("t.npz")
    assert_gains(channel)
    assert channel.subcarrier_numbers.tolist() == [1, 2, 3, 4]


def test_an_offset_between_two_empty_bins_is_named_with_them():
    gains = np.ones((8, 12))
    gains[:, [5, 7]] = 1e-3
    np.savez("t.npz", **dict.fromkeys(LINKS, gains))
    with pytest.warns(rl.InputWarning, match="subcarriers 5-7 look empty"):
        rl.read_channel("t.npz")


def test_a_mistyped_file_for_one_link():
    with pytest.raises(rl.InputError, match="--sd names no file, and it has no variable 'gone"):
        read("sd,sr,rd\n1,2,3\n", sd="gone.npy")


def test_a_counting_column_is_pointed_out_where_it_would_be_sd():
    with pytest.warns(rl.InputWarning) as notices:
        read("0,0.5,0.7\n1,1.5,0.2\n2,2.5,0.1\n3,0.5,0.4\n")
    assert "first column looks like an index" in str(notices[0].message)
