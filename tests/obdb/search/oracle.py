"""Generated names, and what matches them by a definition that shares no code with obdb's."""

import re
import unicodedata

SYLLABLES = [
    *("ra", "il", "Ö", "ko", "é", "E", "ß", "SS", "o", "7", "07"),
    *("οδ", "ΌΣ", "ός", "Жи", "сква", "经", "济", "学", "한", "국"),
]
SEPARATORS = [" ", " ", " ", "-", ", ", ":", "_", "\u2019", "%"]
_HAN = "[\u4e00-\u9fff]"


def plain(text):
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in parts if not unicodedata.combining(each))


def matches(text, sought):
    text = re.sub(rf"(?<={_HAN})[\W_]+(?={_HAN})", "", plain(text))
    for word in re.findall(rf"{_HAN}+|(?:(?!{_HAN})[^\W_])+", plain(sought)):
        start = "" if re.match(_HAN, word) else rf"(?:^|[\W_]|{_HAN})"
        if not re.search(start + word, text):
            return False
    return True


def random_name(random):
    words = ("".join(random.choices(SYLLABLES, k=random.randint(1, 3))) for _ in range(4))
    parts = [part for word in words for part in (word, random.choice(SEPARATORS))]
    return "".join(parts[: random.choice((1, 3, 3, 5, 8))])


def random_search(random, names):
    """Mostly the beginnings of some words of one name, in another case."""
    words = re.split(r"[\W_]+", random.choice(names) if random.random() < 0.8 else "rail ko 济")
    chosen = random.sample(words, min(len(words), random.choice((1, 1, 2, 3))))
    text = " ".join(word[: random.randint(1, 6)] for word in chosen)
    return random.choice((str, str.upper, plain))(text).strip() or "o"
