"""The readers' messages name an option as the command does. The page has a field for each."""

import re

from labcal.compute.text import Text
from labcal.records.averages import fields

_FIELDS = fields.READING | fields.PERIOD
_OR = Text(" or ", "或")
_QUOTED = r"“[^”]*”"
_WORD = r"[^\s,;，。；、]*[^\s,;，。；、.]"
# What follows an option is its value, as in `--censored half|drop`, unless the sentence goes on.
_GOES_ON = r"(?:with|and|or|out|cannot)\b|[\u4e00-\u9fff][^\s=]*(?:\s|$)"
_OPTION = re.compile(
    rf"{_QUOTED}|--(?P<name>[a-z]+(?:-[a-z]+)?)(?:[= ](?!{_GOES_ON})(?P<value>{_QUOTED}|{_WORD}))?"
)
_SPACE_BY_QUOTES = re.compile(r"(?<=[\u4e00-\u9fff]) (?=“)|(?<=”) (?=[\u4e00-\u9fff])")


def _reworded(message: str, language: str) -> str:
    def named(match: re.Match[str]) -> str:
        """Text in quotes is the user's, and stays."""
        if not (field := _FIELDS.get((match["name"] or "").replace("-", "_"))):
            return match[0]
        label, value = f"“{field.label.say(language)}”", match["value"]
        if not value:
            return label
        values = [value.strip("“”")]
        if field.choices:
            values = [Text.of(field.choices.get(v, v)).say(language) for v in value.split("|")]
        return f"{label} = " + _OR.say(language).join(f"“{each}”" for each in values)

    return _OPTION.sub(named, message)


def in_the_forms_words(message: Text) -> Text:
    chinese = _SPACE_BY_QUOTES.sub("", _reworded(message.zh, "zh"))
    return Text(_reworded(message.en, "en"), chinese)
