"""Fonts for labels in scripts that matplotlib's own font lacks, such as Chinese and Japanese."""

from typing import Any

_ONLY_BOXES = "Last Resort"  # has a placeholder for every character


def choose_fonts(figure: Any) -> str:
    """Let the figure's texts fall back on installed fonts. Returns the characters that none of those has."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    wanted = {character for text in texts for character in text.get_text() if not character.isspace()}
    lacking = wanted - _drawn_by(font_manager.findfont(font_manager.FontProperties()), wanted)
    fallbacks = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not lacking:
            break
        if font.style == "normal" and not font.name.startswith(_ONLY_BOXES) and _drawn_by(font.fname, lacking):
            # A text names a family, of which matplotlib may choose another file than this.
            chosen = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
            if found := _drawn_by(chosen, lacking):
                fallbacks.append(font.name)
                lacking -= found
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    return "".join(sorted(lacking))


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    from matplotlib import font_manager

    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # it has been removed, or holds only bitmaps
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
