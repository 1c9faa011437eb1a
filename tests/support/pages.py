"""The words of a part of a report."""

import html
import re

# What a manager should not meet on a first page: our words, column names and "name#2".
JARGON = re.compile(r"\b(?:objective|bounds?)\b|[a-z]_[a-z]|\S#\d", re.IGNORECASE)


def text(page):
    markup = getattr(page, "markup", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def first_page(page):
    return text(page.markup.partition("<h2")[0])


def opening(page):
    (found,) = re.findall(r'<p class="finding">(.*?)</p>', page.markup)
    words = text(found)
    assert found.count("<strong>") == 1 and not JARGON.search(first_page(page)), first_page(page)
    assert 2 <= len(re.findall(r"\.( |$)", words)) <= 3, words
    assert "nan" not in words and "–" not in words, words
    return words
