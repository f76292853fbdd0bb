"""Finds the column that tells sellers from buyers, by its header or by its values."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from gridclear.formats.tables.headers import DEMAND, count_known, key_of, side_named, words_of
from gridclear.formats.tables.sheet import Row, column_texts


def _words(side: str, text: str) -> dict[str, str]:
    return dict.fromkeys(map(key_of, text.split()), side)


_TRADES = _words(
    "offers",
    "sell sells sale sales selling sold seller supply verkauf verkaufen verkäufer vente vendre vendeur venta ventas "
    "vender vendedor venda vendita verkoop sprzedaż salg sælg sälj selg myynti prodej predaj eladás vânzare satis "
    "продажа продаж πώληση 売 売り 売却 売入札 卖 卖出 賣 賣出 매도 판매",
) | _words(
    "bids",
    "buy buys buying bought buyer purchase purchases purchaser kauf kaufen käufer einkauf ankauf achat acheter "
    "acheteur compra compras comprar comprador acquisto koop inkoop aankoop kupno zakup kjøp køb köp osto nákup vétel "
    "cumpărare alis покупка купівля αγορά 買 買い 購入 買入札 买 买入 買入 매수 구매",
)
_TRADES |= _words(DEMAND, "demand nachfrage demande demanda domanda procura vraag popyt спрос 需要")
# These may also describe a unit, so one of them alone does not make a column the side.
_ROLES = _words(
    "offers",
    "producer production supplier injection angebot erzeugung erzeuger einspeisung offre producteur oferta "
    "generación generador productor offerta produzione aanbod podaż 供給",
) | _words(
    DEMAND, "consumer consumption withdrawal offtake verbrauch verbraucher last consommation consumo consumidor carga"
)
_FILLERS = {"order", "orders", "de", "di", "of", "to", "side", "curve", "limit", "block", "hourly", "simple", "or"}
# Words for a seller and a buyer that are sure only together.
_PAIRS = (("off", "bid"), ("inc", "dec"), ("discharge", "charge"), ("discharging", "charging"))
# Each pair is a seller's and a buyer's code: V and C for venta and compra, V and K for Verkauf and Kauf, and so on.
_CODES = [*map(tuple, ("sb", "ob", "ab", "sp", "vc", "vk", "va", "sk", "sd", "od", "gl", "gd", "pc")), *_PAIRS]
_SIDE_HEADERS = ("side", "buysell", "bs", "sb", "sens", "seite", "lado", "sentido", "売買", "売買区分", "买卖方向")
_KIND_HEADERS = ("type", "kind", "direction", "role", "category")


class Sides(NamedTuple):
    at: int
    codes: dict[str, str]  # what its short codes mean, by their keys

    def side(self, text: str) -> str | None:
        return self.codes.get(key_of(text)) or side_in(text) or side_named(text)


@lru_cache(maxsize=4096)
def side_in(text: str) -> str | None:
    """The side that a word or a phrase names: offers, bids, loads or demand. A single letter names none."""
    text = text.replace("\u0131", "i")  # Turkish
    words = [word for word in words_of(text) if word not in _FILLERS and (len(word) > 1 or not word.isascii())]
    sides = [_TRADES.get(word) or _ROLES.get(word) or side_named(word) for word in words]
    if not all(sides):
        return None
    # In "supply bid" and "oferta de compra" the trade decides.
    found = {_TRADES[word] for word in words if word in _TRADES} or set(filter(None, sides))
    return found.pop() if len(found) == 1 else None


def side_column(header: Row, body: list[Row]) -> Sides | None:
    """A header such as `type` may also be over fuels, so unless it names the sides, whole words under it decide."""
    names = {at: name for at, name in header.cells.items() if isinstance(name, str) and not name.startswith("#")}
    for at, name in names.items():
        if key_of(name) in _SIDE_HEADERS or _sides_of_header(name):
            return Sides(at, _codes(name, {key_of(text) for text in set(column_texts(body, at)) if text}))
    for at, name in names.items():
        if count_known([name]) or key_of(name) in ("profile", "reservesid"):  # a profile may be called "demand"
            continue
        counts = Counter(filter(None, column_texts(body, at)))
        keys = {key_of(text) for text in list(counts)[:3]}
        if keys in map(set, _PAIRS):
            return Sides(at, _codes(name, keys))
        if _holds_sides(counts, key_of(name) in _KIND_HEADERS):
            return Sides(at, {})
    return None


def _holds_sides(counts: Counter[str], is_likely: bool) -> bool:
    sides = {text: side for text, _ in counts.most_common(100) if (side := side_in(text))}
    is_mixed = "offers" in sides.values() and len(set(sides.values())) > 1
    if is_likely and any(len(text) > 1 and side_named(text) for text in sides):
        return True
    if is_mixed:  # an odd value among them is then refused at its row
        return 2 * sum(counts[text] for text in sides) > counts.total()
    is_traded = all(_TRADES.get(key_of(text)) == "bids" or side_named(text) for text in sides)
    return bool(sides) and len(sides) == len(counts) and "offers" not in sides.values() and is_traded


def _sides_of_header(name: str) -> dict[str, str]:
    """The two words of a header such as `Sale/Purchase` or `buy_or_sell`, with their sides."""
    words = [word for word in words_of(name) if word not in ("or", "o", "ou", "oder", "flag", "indicator", "code")]
    if joined := re.fullmatch("(buy|bid|demand|sell|offer|ask|supply)(?:or)?(.+)", "".join(words)):
        words = list(joined.groups())
    sides = {word: side for word in words if (side := side_in(word))}
    is_pair = len(words) == len(set(sides.values())) == 2 and "offers" in sides.values()
    return sides if is_pair else {}


def _codes(name: str, keys: set[str]) -> dict[str, str]:
    """Under a header that names the sides, letters are its words' initials, or else a usual pair."""
    initials = {word[0]: side for word, side in _sides_of_header(name).items()}
    if len(initials) == 2 and keys <= initials.keys():
        return initials
    return next(({sell: "offers", buy: "bids"} for sell, buy in _CODES if keys == {sell, buy}), {})


def is_sale(text: str) -> bool:
    """Whether a word is for selling, and not for something that sellers are."""
    return _TRADES.get(key_of(text)) == "offers"


def are_side_codes(keys: set[str]) -> bool:
    """Whether a column's values may be codes for the sides. A and B are more often just a lettering."""
    return keys == {"1", "-1"} or (keys != {"a", "b"} and any(keys == set(pair) for pair in _CODES))
