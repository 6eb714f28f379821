"""What the words of a header say about its column, in the languages of the larger electricity markets."""

import re
import unicodedata

from market_sim.data.channel import Role


def fold(name: str) -> str:
    """A name without regard to letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


class Words:
    """Alternatives, parted by spaces, each a pattern for a whole word without accents."""

    def __init__(self, alternatives: str) -> None:
        self._pattern = re.compile(rf"(?<![a-z])({'|'.join(alternatives.split())})(?![a-z])")

    def within(self, name: str) -> bool:
        return self._pattern.search(_plain(name)) is not None

    def are(self, name: str) -> bool:
        """Whether the name is one of the words, apart from anything in brackets."""
        return self._pattern.fullmatch(re.sub(r"[(\[].*", "", _plain(name)).strip(" :")) is not None

    def without(self, name: str) -> str:
        """What is left of the name, in plain letters and without its marks."""
        return " ".join(re.findall(r"[\w.]+", self._pattern.sub(" ", _plain(name))))

    def removed_from(self, name: str) -> str:
        return " ".join(word for word in re.split(r"[\s_]+", name) if not self.are(word.strip("()[]")))


def _plain(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:300])
    return "".join(sign for sign in unicodedata.normalize("NFKD", fold(spaced)) if not unicodedata.combining(sign))


TIME = Words(r"\w*time\w* \w*date\w* \w*zeit\w* datum\w* fecha data dato tid tijd\w* ts t unix epoch start end from to")
END = Words(
    r"(interval|period|hour|time)?end(e|ed|ing|s|time|date|zeit\w*|datum)? to until till? stop bis fin fine fim tot "
    r"eind\w* hasta slut\w* loppu\w* paatty\w* koniec konec"
)
START = Words(r"(interval|period)?start\w* begin\w* from von ab debut van desde inicio inizio fran? alku\w*")
BOOKKEEPING = Words(r"creat\w* updat\w* revis\w* modif\w* publish\w* export\w* download\w* erstellt")
LOCAL = Words(r"local\w* lokal\w* ortszeit")
YEAR = Words("year yr jahr annee ano anno jaar")
MONTH = Words("month mo monat mois mes mese maand")
DAY = Words("day dy tag jour dia giorno dag")
MINUTE = Words("minutes? min minuto")
PERIOD = Words(
    r"hours? hr h he horas? stunde heures? uur ora ore godzina hodina timme tunti \w*period[eo]? interval position "
    "slot quarters? qh viertelstunde kwartier cuarto quarto quart kvart intervall time zeit uhrzeit tijd"
)
ZONE = Words(r"time\s?zone tz zeitzone (utc\s)?offset")
UNIT = Words(r"units? uom unit\sof\smeasure(ment)? \w*einheit unite unidad eenheid unita enhet enhed")
IDENTIFIER = Words(
    r"(\w+\s)*(id|code|number|no|nr) \w*nummer customer kunde serial nmi ean mpan mprn cups pod prm account postcode "
    "zip channel zahlpunkt"
)
SERIES_KEY = Words("entity sensor direction register channel flow richtung obis")
_TARIFFS = (
    "day night (on|off|mid|part)?-?peak shoulder dag nacht tag jour nuit ht nt hp hc t[1-4] dal piek "
    "(hoch|nieder)tarif normaa?l low high laag hoog pleines? creuses? punta llano valle ponta cheias vazio"
)
TARIFF = Words(
    rf"(super\s)?(on|off|mid|part)\speak {_TARIFFS} (tarif+|tarief|tariffa|rate|register)\s?[1-6] f[1-3] p[1-6] "
    r"controlled(\sload)?(\s?\d)? general(\ssupply)?"
)
REGISTER = Words(f"{_TARIFFS} actual estimated")
NOT_ELECTRICITY = Words(r"gas gaz water wasser therms? reactive blind\w* apparent")
OTHER_FUEL = Words(r"(erd|aard)?gas(verbr\w+|meter|zahler)? gaz therms? fernwarme (cold|drinking)\swater")
ELECTRICITY = Words(r"ele[ck]tr\w* elec strom\w* stroom\w* power")
COMMODITY = Words(r"commodity fuel service medium sparte product type energie\w*")
MULTIPLIER = Words(r"(\w+\s)?(\w*fa[ck]tor|multiplier|multiplikator) scale scaling meter\sconstant")
COORDINATE = Words("latitude longitude lat lon")
EXTREME = Words(r"peak max\w* min\w*")
BATTERY = Words(r"batter\w* akku \w*speicher\w* storage (dis)?charg\w*")
RUNNING_TOTAL = Words(r"\w*cumul\w* kumul\w* \w*stand register index counter lifetime running today")
OTHER_QUANTITY = Words(
    r"costs? kosten betrag \w*temp(erature?)? voltage spannung volts? frequency quality qualitat "
    r"status flag humidity kvarh? reactive soc year month week weekday duration dst offset standing (min|max)\sv "
    r"angle zenith azimuth albedo pressure rain precipitation wind\s?(speed|direction) percentage"
)
POWER = Words(r"demand power \w*leistung puissance potencia potenza vermogen")
RATING = Words(r"peak max\w* size capacity rat(ed|ing) contract\w* install\w* nenn\w* limit")
TEMPERATURE = Words(r"\w*temp(eratu\w+)? outdoor outside celsius t2m")
OTHER_TEMPERATURE = Words(
    r"dew\w* apparent feels? soil wet\s?bulb surface module cell panel inverter batter\w* indoor inside room water "
    r"min\w* max\w*"
)
OUTDOOR = Words(r"outdoor outside ambient air aussen\w* buiten\w* t2m 2m")
SUNLIGHT_PART = Words(r"dni dhi diffuse? direct beam clear\s?sky reflected terrestrial")
# Columns whose changing text says something about a row, but not which series it belongs to.
ROW_REMARK = Words(
    r"status quality qualit\w+ flags? notes? remarks? comments? events? description valid\w* estimat\w* m[eé]t\w?od\w* "
    r"tarif\w* rate tou period\w* season month \w*day \w*tag dst source ersatz\w*"
)
PRICE = Words(r"\w*price \w*preis prix precio prijs \w*pris prezzo preco hinta cena lmp")
IMPORT = Words(
    r"import\w* offtake afname levering ae\skwh \w*bezug bezogen soutirage prelev\w* "
    r"prelievo purchased from\s(the\s)?grid"
)
EXPORT = Words(
    r"e(x|ks)port\w* inje[ck]\w* \w*ein(ge)?speis\w* feed\W?in teruglever\w* vertid\w* excedent\w* immess\w* surplus "
    r"as\skwh fed\s(in|into|back) returned to\s(the\s)?grid"
)
LOAD = Words(r"consum\w* consommation (gesamt|strom)?verbrauch verbruik forbru[kg]\w* kulutus usage load")
OWN_USE = Words(r"self\W?consum\w* autocons\w* eigenverbrauch direct direkt\w*")
PV = Words(r"pv solar genera(tion|ted|cion) produ(ced|ction|ccion|ctie|ktion|ksjon|zione) yield \w*erzeugung \w*ertrag")
# A utility delivers what a home imports, and receives what it exports.
DELIVERED = Words("delivered")
RECEIVED = Words("received")


def is_end(name: str) -> bool:
    return END.within(name) and not START.within(name)


def role(name: str) -> Role | None:
    """OBIS codes such as 1.8.0 and 2.29.0 name a meter's two directions. A utility's `load` is what it delivers."""
    obis = re.search(r"(?<![\d.])([12])\.(8|29)\.\d(?![\d.])", name)
    if EXPORT.within(name) or (obis and obis[1] == "2"):
        return "export"
    if IMPORT.within(name) or obis:
        return "import"
    if OWN_USE.within(name):
        return None
    if PV.within(name):
        return "pv"
    if DELIVERED.within(name) != RECEIVED.within(name):
        return "import" if DELIVERED.within(name) else "export"
    return "load" if LOAD.within(name) else None
