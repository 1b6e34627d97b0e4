"""How the labels of the results files read in tables and figures."""

_NAMES = {
    "profile-bel": "Profile-BEL",
    "naive-el": "Naive-EL",
    "gee-wald": "GEE-Wald",
    "gee-poly": "GEE-Poly",
    "stable-bel": "Stable-BEL",
    "gaussian": "Gaussian",
    "bernoulli": "Bernoulli",
    "poisson": "Poisson",
    "independence": "Independence",
    "exchangeable": "Exchangeable",
    "ar1": "AR(1)",
    "trt": "Treatment",
    "base": "Baseline",
    "age": "Age",
    "union": "Union contract",
    "female": "Female",
    "year": "Year",
    "education": "Education",
    "experience": "Experience",
    "weeks": "Weeks worked",
}
_BRIEF = {"independence": "Ind.", "exchangeable": "Exch."}


def display_name(label: str, brief: bool = False) -> str:
    """The printed name of a method, family, correlation or term. A new one prints as it is."""
    method, _, ingredient = label.partition(".")
    name = (_NAMES | _BRIEF if brief else _NAMES).get(method, method)
    if not ingredient:
        return name
    return f"no {ingredient}" if brief else f"{name} without {ingredient}"


def symbol(target: str) -> str:
    """A target such as `beta1` in TeX's mathematics, without the dollars."""
    letter = target.rstrip("0123456789")
    position = target.removeprefix(letter)
    return rf"\{letter}_{{{position}}}" if position else rf"\{letter}"
