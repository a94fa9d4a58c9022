"""From bytes to text."""

import random

import pytest

from blockshop import InputError
from blockshop.files.content import decoded
from tests.files.samples import CSV, SHOP, shop

WESTERN = ["Müller", "Tür weiß", "Découpe", "Cœur", "À faire", "¿Qué?", "Nº 5", "Søren", "São João", "5 €", "180 °C"]
OTHERS = ["Łódź", "Резка", "切割", "カット", "قطع", "ตัด", "✓", "🔥 rush"]


def sheet(names, chance):
    header = ["Job", *chance.sample([*names, "M1", "M2", "M3"], chance.randint(1, 4))]
    rows = [[chance.choice(names), *["1.5"] * (len(header) - 1)] for _ in range(chance.choice((1, 2, 5, 200)))]
    return "\r\n".join(map(chance.choice(",;\t|").join, [header, *rows]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_short_sheets_keep_their_names(encoding):
    chance = random.Random(0)
    for name in WESTERN if encoding == "cp1252" else WESTERN + OTHERS:
        for names in ([name], [name, "Gate"], [name, *WESTERN]):
            text = sheet(names, chance)
            assert decoded(text.encode(encoding))[0] == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_its_mark_needs_the_flag(read, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read(CSV.encode(encoding))
    assert shop(read(CSV.encode(encoding), encoding=encoding)) == SHOP
    assert shop(read(f"\ufeff{CSV}".encode(encoding))) == SHOP


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_line_file_is_read_in_each_encoding(read, tmp_path, encoding):
    (tmp_path / "line.toml").write_text('ignore = "Müller"', encoding)
    assert read(CSV, line=tmp_path / "line.toml").jobs == ("007", "A-12")


def test_bytes_that_fit_no_encoding_name_the_flag(read):
    data = "Job,Cut\nカット、塗装,3\n".encode("shift-jis")
    with pytest.raises(InputError, match=r"not a text file in UTF-8.*--encoding"):
        read(data)
    assert read(data, encoding="shift-jis").jobs == ("カット、塗装",)
