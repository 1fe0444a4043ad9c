"""Text for LaTeX is ASCII, whatever it held."""

import pytest

from uhecrfit.io.latex import latex_text


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("4.0σ", r"4.0$\sigma$"),
        ("Θ ≥ 3°, λ ≠ Α", r"$\Theta$ $\geq$ 3$^\circ$, $\lambda$ $\neq$ $\mathrm{A}$"),
        ("km⁻² log₁₀ χ²", r"km$^{-2}$ log$_{10}$ $\chi$$^2$"),
        (
            "Boötes, Malargüe, Ørsted, Šafařík",
            r"Bo\"{o}tes, Malarg\"{u}e, \O{}rsted, \v{S}afa\v{r}\'{i}k",
        ),
        ("1 µG – 50%", r"1 $\mu$G -- 50\%"),
    ],
)
def test_the_characters_of_physics_and_of_names(text, latex, caplog):
    assert latex_text(text) == latex
    assert not caplog.text


def test_any_other_character_is_shown_by_its_code_and_pointed_out(caplog):
    assert latex_text("M星") == r"M\texttt{U+661F}"
    assert "U+661F" in caplog.text
    caplog.set_level("ERROR")
    assert latex_text("".join(map(chr, range(0x3000)))).isascii()
