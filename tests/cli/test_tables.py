"""Tables of points, as spreadsheets and people save them."""

import pytest

from colorot._cli.tables import read_table

POINTS = [[[10.5, 20], [1030, 40]], [[5, 6], [7, 8.25]]]
PLAIN = "10.5,20,1030,40\n5,6,7,8.25\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "x1,y1,x2,y2\r\n10.5, 20, 1030, 40\r\n\r\n5, 6, 7, 8.25",
        "Landmarks, 2024\r\rfirst,,second,\rx,y,x,y\r10.5,20,1030,40,,\r,,,\r5,6,7,8.25,,\r",
        "sep=;\n10,5;20;1.030;40\n5;6;7;8,25\n",
        '"10,5",20,"1 030",40\n5,6,7,"8,25"\n',
        '10.5,20,"1,030",40\n5,6,7,8.25\n',
        "10,5\t20\t1030\t40\n5\t6\t7\t8,25\n",
        "# y0 x0 y1 x1\n2.0e+01 1.05e+01 40 1030\n# 1 2 3 4\n6 5  8.25 7 # the nose\n",
        "(10.5, 20) (1030, 40)\n(5, 6) (7, 8.25)\n",
        "10.5,20 1030,40\n5,6 7,8.25\n",
        "left eye,10.5px,20px,1030px,40px\nnose,5,6,7,8.25\nTotal,15.5,26,1037,48.25\n",
        ",0,1,2,3\n0,10.5,20,1030,40\n1,5,6,7,8.25\n",
        "0,1,2,3\n" + PLAIN,
        "#1,10.5,20,1030,40\n#9,9,9,9\n#2,5,6,7,8.25\n",
        "id,start_x,end_x,start_y,end_y,score\n7,10.5,1030,20,40,1\n9,5,7,6,8.25,1\n",
        "row A,col A,row B,col B\n20,10.5,40,1030\n6,5,8.25,7\n",
        '"xa" "ya" "xb" "yb"\n"1" 10.5 20 1030 40\n"2" 5 6 7 8.25\n',
        "| x | y | x | y |\n|---|---|---|---|\n| 10.5 | 20 | 1030 | 40 |\n| 5 | 6 | 7 | 8.25 |\n",
    ],
)
def test_forms(text):
    assert read_table(text.encode(), 2)[0].tolist() == POINTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    for text in (PLAIN, "Öhr,Auge,é,ü\n" + PLAIN):
        assert read_table(text.encode(encoding), 2)[0].tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no points"),
        ("x,y,x,y\n", "no points"),
        ("PK\3\4", "save the sheet as CSV"),
        ("GIF89a\1\0", "not text"),
        ("1,2,3\n", "line 1 has 3 numbers.*need 4 columns"),
        ("1,2,3,4,5,6\n", "line 1 has 6 numbers"),
        (PLAIN + "1,2,,\n", "line 3, a number is missing"),
        (PLAIN + "1,2\n", "line 3, a number is missing"),
        (PLAIN + "1,2,nan,4\n", "line 3, 'nan' is not a number"),
        ("#N/A,2,3,4\n" + PLAIN, "line 1, '#n/a' is not a number"),
        ("1O,2,3,4\n" + PLAIN, "line 1, '1o' is not a number"),
        ("1.030;2;3;4\n", "line 1, 1.030 may be a fraction or thousands"),
        ("1,030\t2\t3\t4\n", "line 1, 1,030 may be a fraction or thousands"),
        ("1,5;2.5;3;4\n", "another decimal mark"),
        ("x2,y2,x1,y1\n" + PLAIN, "out of order"),
    ],
)
def test_doubt_is_an_error_that_names_the_line(text, words):
    with pytest.raises(ValueError, match=words):
        read_table(text.encode(), 2)
