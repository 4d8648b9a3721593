"""Text that is not Unicode."""

import pytest

from tests.table.helpers import cells, read, refusal

SCRIPTS = [
    ("gbk", "gb18030", "城市 北京 上海 广州 深圳 教师 工人"),
    ("gbk", "gb18030", "已婚 未婚 离异 本科 硕士"),  # these bytes are Korean too
    ("big5", "cp950", "城市 臺北 高雄 臺中 新竹 教師 工人"),
    ("shift_jis", "cp932", "都市 東京 大阪 さいたま 会社員 エンジニア 表示"),
    ("euc_jp", "euc_jp", "都市 東京 大阪 さいたま 会社員 エンジニア"),
    ("euc_kr", "cp949", "도시 서울 부산 대구 인천 교사 회사원"),
    ("cp1251", "cp1251", "город Москва Казань Самара учитель врач"),
    ("cp1251", "cp1251", "да нет пол муж жен"),
    ("koi8_r", "koi8-r", "город Москва Казань Самара учитель врач"),
    ("cp1253", "cp1253", "πόλη Αθήνα Πάτρα Λάρισα δάσκαλος γιατρός"),
    ("cp1255", "cp1255", "עיר ירושלים חיפה אילת נתניה מורה רופא"),
    ("cp1256", "cp1256", "مدينة القاهرة الرياض دبي بيروت معلم"),
    ("cp874", "cp874", "เมือง กรุงเทพ เชียงใหม่ ภูเก็ต ขอนแก่น"),
]


def table_of(words, encoding):
    return ("id,a\n" + "".join(f"{row},{word}\n" for row, word in enumerate(words))).encode(encoding)


@pytest.mark.parametrize(("encoding", "named", "text"), SCRIPTS, ids=[script[0] for script in SCRIPTS])
def test_other_scripts_are_read_with_a_warning(tmp_path, encoding, named, text):
    words = text.split() * 20
    table = read(tmp_path, table_of(words, encoding))
    assert cells(table.column("a")) == words
    (warning,) = table.warnings
    assert "line 2: not UTF-8" in warning
    assert f'({named}), which gives "{words[0]}"' in warning


def test_words_far_down_a_file_are_found(tmp_path):
    words = ["x" * 300] * 2_000 + ["서울", "부산", "회사원", "교사"]
    assert cells(read(tmp_path, table_of(words, "cp949")).column("a")) == words


@pytest.mark.parametrize(
    "text",
    [
        "Città Forlì Cantù",
        "ÄÖÜ äöü",
        "ÆØÅ",
        "€ €€ €€€",
        "5\xa0€ 6\xa0€ 7\xa0€",
        "½ ¾ ±½",
        "°C µg m³",
        "§§ ©®",
        "Þú þá Þórður",
        "ação São põe",
        "Hämeenlinna pää jää töölö",
    ],
)
def test_windows_1252_keeps_the_benefit_of_the_doubt(tmp_path, text):
    table = read(tmp_path, table_of(text.split(" "), "cp1252"))
    assert cells(table.column("a")) == text.split(" ")
    assert "read as Windows-1252" in table.warnings[0]


def test_italian_is_not_suspected_of_being_russian(tmp_path):
    assert "cp1251" not in read(tmp_path, table_of(["Città", "Forlì", "Cantù"], "cp1252")).warnings[0]


@pytest.mark.parametrize(
    ("encoding", "text", "expected"),
    [
        ("cp1250", "Kraków Wrocław Gdańsk księgowy", '"Wroc³aw". If that should be "Wrocław", set `data.encoding` to'),
        ("gbk", "是 否", 'If that should be "是", set `data.encoding` to gb18030'),
    ],
)
def test_a_better_fit_than_windows_1252_is_named(tmp_path, encoding, text, expected):
    assert expected in read(tmp_path, table_of(text.split(), encoding)).warnings[0]


def test_two_alphabets_in_one_word_speak_against_an_encoding(tmp_path):
    words = ["Plzeň", "Děčín", "Třebíč", "šťastný"]
    assert cells(read(tmp_path, table_of(words, "cp1250")).column("a")) == words


def test_a_close_call_is_left_to_the_user(tmp_path):
    content = table_of(["男", "女"], "cp932")
    error = refusal(tmp_path, content)
    assert 'cp932 (Japanese Shift JIS: "男")' in str(error)
    assert error.public == "its table is in an unknown encoding"
    assert cells(read(tmp_path, content, encoding="cp932").column("a")) == ["男", "女"]


@pytest.mark.parametrize(("encoding", "text"), [("cp1252", "Zürich Orléans Köln"), ("cp1251", "Москва Казань Омск")])
def test_exports_joined_in_two_encodings_are_refused(tmp_path, encoding, text):
    first, *others = text.split()
    content = table_of([first], "utf-8") + "".join(f"{word},{word}\n" for word in others).encode(encoding)
    assert "line 3: this is not utf-8" in str(refusal(tmp_path, content))
