# ruff: noqa: RUF001 - Cyrillic letters are meant
"""Matches column names whatever their case, spacing and punctuation, in three languages."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate

TIME_NAMES = ("time", "datetime", "timestamp", "epoch", "utc", "ut", "gmt", "t", "timetag")
DATE_NAMES = ("date",)
PART_NAMES = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon"),
    "day": ("day", "dd"),
    "doy": ("doy", "dayofyear"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min"),
    "second": ("second", "sec", "ss"),
}
# Counts of days, and the time from which each counts. The last is GMAT's own.
DAY_COUNT_NAMES = {
    **dict.fromkeys(("mjd", "modifiedjuliandate", "modifiedjulianday"), "1858-11-17"),
    **dict.fromkeys(("jd", "juliandate", "julianday"), "-4713-11-24T12"),
    "mjd2000": "2000-01-01",
    "modjulian": "1941-01-05T12",
}
GMAT_SCALES = ("utc", "tai", "tt", "tdb", "a1")
_GMAT_NAMES = [scale + form for scale in GMAT_SCALES for form in ("gregorian", "modjulian")]
CLOCK_NAMES = (*TIME_NAMES, *DATE_NAMES, *PART_NAMES, *DAY_COUNT_NAMES, *_GMAT_NAMES)
SATELLITE_NAMES = (
    *("satellite", "sat", "spacecraft", "satellite name", "sat name", "spacecraft name"),
    *("satellite id", "sat id", "spacecraft id", "satellite number", "sat no", "satnum"),
    *("norad", "norad id", "norad cat id", "catalog number", "catalogue number"),
    *("object", "object name", "object id", "cospar", "cospar id", "intldes", "mission"),
)

# GMAT writes Sat.UTCGregorian, Sat.Earth.Latitude and Sat.EarthMJ2000Eq.X.
GMAT_TIME = re.compile(r"(\w+)\.(?=\w+(?:Gregorian|ModJulian)$)")
GMAT_VECTOR = re.compile(r"(?P<craft>\w+)\.(?:(?P<frame>\w+)\.)?(?P<axis>V?[XYZ])")
_GMAT_PREFIX = re.compile(rf"^(?:{GMAT_TIME.pattern}|\w+\.Earth\.)")

# 1e-12, 10^-12, x10-12.
POWER_OF_TEN = r"(?:x ?)?(?:(?:1(?:\.0)?)?e|10(?:\^|\*\*|(?=[-\u2212])))[({]?[-+\u2212]?\d\d?"

# Each English word, and the patterns of the whole words that mean it in Russian and in Ukrainian.
_VOCABULARY = (
    ("time system", "(шкала|система) времени", "(шкала|система) часу"),
    ("timezone", "часовой пояс", "часовий пояс"),
    ("doy", "день года", "день року"),
    ("time", "врем(я|ени)", "часу?"),
    ("date", "дата", "дата"),
    ("epoch", "эпоха", "епоха"),
    ("and", "и", "і|й|та"),
    ("year", "год", "рік"),
    ("month", "месяц|мес", "місяць|міс"),
    ("day", "день|число", "день|число"),
    ("hour", "часы?|ч", "годин[аи]|год"),
    ("minute", "минут[аы]|мин", "хвилин[аи]|хв"),
    ("second", "секунд[аы]", "секунд[аи]"),
    ("MSK", "мск|московское", "мск"),
    ("UTC", "всемирное", "всесвітній"),
    ("hhmmss", "чч:мм:сс", "гг:хх:сс"),
    ("hhmm", "чч:мм", "гг:хх"),
    ("latitude", "широта|шир", "широта|шир"),
    ("longitude", "долгота|долг", "довгота|довг"),
    ("altitude", "высота|выс", "висота|вис"),
    ("north", r"с\. ?ш", r"пн\. ?ш"),
    ("east", r"в\. ?д", r"сх\. ?д"),
    ("velocity", "скорость", "швидкість"),
    ("frame", "система координат", "система координат"),
    ("density", "плотность", "густина|щільність"),
    ("satellite", "спутник|исз|^ка|(космический )?аппарат", "супутник|шсз|^ка|(космічний )?апарат"),
    ("flux", r"поток(?!.*f ?(10|81))", r"потік(?!.*f ?(10|81))"),
    ("kp", "к[рпp]|k[рп]", "к[рпp]|k[рп]"),
    ("ap", "а[рпp]|a[рп]", "а[рпp]|a[рп]"),
    ("sfu", r"с\.?е\.?п", r"с\.?о\.?п"),
    ("nT", "нтл", "нтл"),
    ("deg", "град(ус(ы|ов|ах)?)?", "град(ус(и|ів|ах)?)?"),
    ("rad", "рад(иан(ы|ах)?)?", "рад(іан(и|ах)?)?"),
    ("km", "км|километр(ы|ов|ах)", "км|кілометр(и|ів|ах)"),
    ("m", "м|метр(ы|ов|ах)", "м|метр(и|ів|ах)"),
    ("cm", "см", "см"),
    ("kg", "кг", "кг"),
    ("g", "г", "г"),
    ("s", "с|сек", "с|сек"),
    # Letters that look like Latin ones.
    *((latin, cyrillic, cyrillic) for latin, cyrillic in zip("xyh", "хун", strict=True)),
    # Words that add nothing.
    ("", r"дд\.мм\.гггг", r"дд\.мм\.рррр"),
    ("", "в|индекс|поток|радиоизлучения|солнечн(ый|ого)", "в|індекс|потік|сонячн(ий|ого)"),
    ("", "ка|орбиты|пол[её]та|атмосферы|воздуха", "ка|орбіти|польоту|атмосфери|повітря"),
    ("", "гео(дез|граф)ическая|координата", "гео(дези|графі)чна|координата|радіовипромінювання"),
    ("", "измеренная|измерения|название|имя", "виміряна|вимірювання|назва"),
)
_RUSSIAN, _UKRAINIAN = (
    [(rf"(?i)(?<![^\W\d_])(?:{row[language]})(?![^\W\d_])", row[0]) for row in _VOCABULARY]
    for language in (1, 2)
)
_UNIT_SYMBOLS = {
    **dict.fromkeys(("meter", "metre", "meters", "metres"), "m"),
    **dict.fromkeys(("kilometer", "kilometre", "kilometers", "kilometres"), "km"),
    **dict.fromkeys(("radian", "radians"), "rad"),
}


def in_english(name: str, beside: Sequence[str] = ()) -> str:
    """`Высота, км` as `altitude, km`.

    The names `beside` it show the language: `час` is an hour in Russian and the time in Ukrainian.
    """
    name = unicodedata.normalize("NFKC", name.replace("°", " deg").replace("º", " deg"))
    if not is_cyrillic(name):
        return name

    def known_words(language: list[tuple[str, str]]) -> int:
        return sum(bool(re.search(pattern, " ".join([name, *beside]))) for pattern, _ in language)

    english = name.replace("_", " ")
    for language in sorted([_UKRAINIAN, _RUSSIAN], key=known_words, reverse=True):
        for pattern, word in language:
            english = re.sub(pattern, word, english)
    return english.strip(" -")


def is_cyrillic(name: str) -> bool:
    return re.search("[\u0400-\u04ff]", name) is not None


def key(name: str) -> str:
    """`Altitude (km)` as `altitudekm`."""
    return "".join(_words(name))


def begins_with_any(name: str, keys: Collection[str]) -> bool:
    """Whether a name's first words make one of the keys, so that the rest may be a unit."""
    return any(start in keys for start in accumulate(_words(name)))


def unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names with blanks filled in and repeats numbered."""
    seen, result = set(taken), []
    for position, name in enumerate(names, 1):
        candidate = stem = name or f"column_{position}"
        count = 1
        while candidate in seen:
            count += 1
            candidate = f"{stem}_{count}"
        seen.add(candidate)
        result.append(candidate)
    return result


def _words(name: str) -> list[str]:
    plain = in_english(_GMAT_PREFIX.sub("", name)).casefold()
    return [_UNIT_SYMBOLS.get(word, word) for word in re.findall(r"[^\W_]+", plain)]
