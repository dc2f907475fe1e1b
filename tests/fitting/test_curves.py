import io

import numpy as np
import pytest

import nlkit as nl

PLAIN = "kappa,omega\n2.5,4.25\n0.5,1.5\n"
SAME_CURVE = {
    "plain": PLAIN,
    "semicolons and decimal commas": "kappa;omega\n2,5;4,25\n0,5;1,5\n",
    "tabs": "k\tw\n2,5\t4,25\n0,5\t1,5",
    "padded tabs": "k\t\tw\n2.5\t4.25\n0.5\t\t\t1.5",
    "quoted decimal commas": '"κ","ω"\n"2,5","4,25"\n"0,5","1,5"\n',
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "titles": "Run 3, bench 2\nmass,0.1\n\n" + PLAIN,
    "comments and blanks": "# note\nkappa,omega\n2.5,4.25 # good\n,\n% more\n0.5,1.5\n\n",
    "other columns": "name,OMEGA,error,Kappa\na,4.25,,2.5\nb,1.5,0.1,0.5\n",
    "an index column": ",kappa,omega\n0,2.5,4.25\n1,0.5,1.5\n",
    "a header in a comment": "# omega, kappa\n4.25e0 2.5\n1.5 5E-1\n",
    "a list of columns": "# columns: omega, kappa\n4.25,2.5\n1.5,0.5\n",
    "one named branch": "kappa,omega_+\n2.5,4.25\n0.5,1.5\n",
    "units": "wavenumber (rad) omega [rad/s]\n2.5 4.25\n0.5 1.5\n",
}
WITHOUT_A_HEADER = {
    "spaces": "  2.5   4.25\n  0.5   1.5\n",
    "spaces and decimal commas": "2,5 4,25\n0,5 1,5\n",
    "digitiser": "2.5, 4.25\n0.5, 1.5\n",
    "digitiser with decimal commas": "2,5; 4,25\n0,5; 1,5\n",
    "spaces around commas": "2.5 , 4.25\n0.5 , 1.5\n",
    "a title that names both": "omega versus kappa\n2.5 4.25\n0.5 1.5\n",
    "an empty first column": "Sample 3\n,2.5,4.25\n,0.5,1.5\n",
}


def read(content, **options):
    return nl.read_curve(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


@pytest.mark.parametrize("text", SAME_CURVE.values(), ids=SAME_CURVE)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_forms_of_one_curve(text, encoding):
    curve = read(text.encode(encoding))
    assert (list(curve.kappa), list(curve.omega)) == ([0.5, 2.5], [1.5, 4.25])


@pytest.mark.parametrize("text", WITHOUT_A_HEADER.values(), ids=WITHOUT_A_HEADER)
def test_without_a_header_both_scales_are_needed(text):
    with pytest.raises(ValueError, match=r"(?s)kappa_scale=.*omega_scale="):
        read(text)
    curve = read(text, kappa_scale=1, omega_scale=1)
    assert (list(curve.kappa), list(curve.omega)) == ([0.5, 2.5], [1.5, 4.25])


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("測定データ", "cp932"), ("测量数据", "gbk"), ("측정 데이터", "cp949"), ("Измерения", "cp1251")],
)
def test_a_comment_in_another_script_does_not_stop_the_numbers(comment, encoding):
    assert list(read(f"# {comment}\r\n{PLAIN}".encode(encoding)).kappa) == [0.5, 2.5]


@pytest.mark.parametrize(
    ("header", "hertz"),
    [
        ("kappa/pi,f (Hz)", 1),
        ("κ/π,Frequency [kHz]", 1e3),
        ("k (pi),omega_Hz", 1),
        ("ka/pi,Hz", 1),
        ("k/pi,f (mHz)", 1e-3),
        ("kappa,omega\n# /pi, Hz", 1),
        ("k,freq\npi,Hz", 1),
    ],
)
def test_units_are_converted(header, hertz):
    curve = read(f"{header}\n0.5,10\n")
    assert (curve.kappa[0], curve.omega[0]) == pytest.approx((np.pi / 2, 20 * np.pi * hertz))


def test_noise_just_out_of_range_is_kept():
    assert list(read("kappa,omega\n-0.01,-0.02\n3.16,4\n").kappa) == [-0.01, 3.16]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (PLAIN + "1.0,abc\n", "line 4 .*'abc' is not a number"),
        (PLAIN + "1.0,\n", "line 4 .*ω is missing"),
        (PLAIN + "1.0,nan\n", "line 4 .*not a number"),
        (PLAIN + "#N/A,2\n", "line 4 .*not a number"),
        (PLAIN + "1,0,2,5\n", "line 4 .*4 values"),
        (PLAIN + "1,1e999\n", "line 4 .*too large"),
        (PLAIN + "7,1\n", "line 4 .*outside the zone"),
        (PLAIN + "1,-3\n", "line 4 .*not a frequency"),
        (PLAIN + PLAIN, "line 4 .*not a number"),
        ("0.1,2.O\n0.5,1.5\n0.6,1.7\n", "line 1 .*not two numbers"),
        ("O.1,2.5\n0.5,1.5\n0.6,1.7\n", "line 1 .*not two numbers"),
        ("0.1,2,3\n0.5,1,2\n", "(?s)columns=.*kappa_scale=.*omega_scale="),
        ("k,omega,w\n2,2,3\n", "both 'omega' and 'w'"),
        ("k,frequency\n1,2\n", "unit of 'frequency' is unclear"),
        ("k (1/m),omega\n1,2\n", "is per length; give spacing="),
        ("Wellenzahl;Frequenz (Hz)\n1;2\n", "(?s)columns=.*kappa_scale="),
        ("q_over_pi,nu\n1,2\n", "(?s)columns=.*kappa_scale="),
        ("# freq1, kx\n1,2\n", "unclear; give omega_scale="),
        ("kappa,omega,w\n0.5,1,5\n", "both 'omega' and 'w'"),
        ("kappa,omega^2\n0.5,1\n", "unclear"),
        ("0 NaN\n1 2\n2 3\n", "line 1 .*not two numbers"),
        ("O.5,1\n1,2\n2,3\n", "line 1 .*not two numbers"),
        ("kappa,omega,err\n0.5,,0.1\n1,2,0.1\n", "line 2 .*ω is missing"),
        ("kappa,omega,err,\n0.5,,0.1,check\n1,2,0.1,\n", "line 2 .*ω is missing"),
        ("k\tw\n0.5\t1,234\n", "1,234 is ambiguous"),
        ('k,w\n1,"1,200"\n3,"2,500"\n', "1,200 is ambiguous"),
        ("k;w\n0,5;1,5\n0,6;1,7\n1,0;1.234,5\n", "line 4 .*not a number"),
        ("0,5\n" * 10, "single column"),
        (b"PK\3\4binary", "not a text file"),
        ("k,w\n" + "2,2\n" * 20_001, "give 1 to 20000"),
        (b" " * 5_000_001, "size limit is 5 MB"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_what_cannot_be_read_names_its_line_and_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_paths(tmp_path):
    (tmp_path / "a.csv").write_text(PLAIN)
    assert len(nl.read_curve(str(tmp_path / "a.csv")).kappa) == 2
    with pytest.raises(ValueError, match="not a regular file"):
        nl.read_curve(tmp_path)
    with pytest.raises(FileNotFoundError, match="nothing"):
        nl.read_curve(tmp_path / "nothing.csv")
