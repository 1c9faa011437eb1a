"""The words of a part of a report."""

import html
import re


def text(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.markup)).split())


def opening(page):
    (found,) = re.findall(r'<p class="finding">(.*?)</p>', page.markup)
    assert (
        2 <= len(re.findall(r"\.( |$)", found)) <= 3 and "nan" not in found and "–" not in found
    ), found
    return html.unescape(found)
