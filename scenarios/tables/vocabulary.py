"""What the words of a header mean, in English, German, French and Spanish.

A header is cut into words at spaces, signs and capitals. A word such as `Abholzeit` or
`bookingid` is cut again, into as few known stems as will cover it.
"""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Word(Enum):
    """Names what a word in a header means, in whichever language, for recognising columns."""

    FROM = auto()
    TO = auto()
    DEPART = auto()
    ARRIVE = auto()
    LAT = auto()
    LON = auto()
    X = auto()
    Y = auto()
    TIME = auto()
    DURATION = auto()
    DATE = auto()
    DAY = auto()
    REQUESTED = auto()
    PROMISED = auto()
    SCHEDULED = auto()
    ACTUAL = auto()
    APPOINTMENT = auto()
    EARLIEST = auto()
    LATEST = auto()
    ADDRESS = auto()
    STREET = auto()
    HOUSE = auto()
    CITY = auto()
    POSTCODE = auto()
    STOP = auto()
    TRIP = auto()
    BOOKING = auto()
    RIDER = auto()
    RUN = auto()
    VEHICLE = auto()
    ID = auto()
    NAME = auto()
    STATUS = auto()
    CANCELLED = auto()
    NO_SHOW = auto()
    RETURN = auto()
    ACTIVITY = auto()
    BREAK = auto()
    TYPE = auto()
    SPACE = auto()
    WHEELCHAIR = auto()
    AMBULATORY = auto()
    COMPANION = auto()
    PASSENGERS = auto()
    SEATS = auto()
    CAPACITY = auto()
    COUNT = auto()
    TOTAL = auto()
    REASON = auto()
    ASIDE = auto()  # a sign that the column is about something else than the ride
    FILLER = auto()
    UNKNOWN = auto()


# In lower case, and without accents.
_STEMS = {
    Word.FROM: """pickup pick pu pkup origin orig o from start begin board boarding source src
        von abhol abholung einstieg beginn anfang origine prise montee debut
        origen recogida desde subida inicio pullout signon""",
    Word.TO: """dropoff drop do destination dest d to end finish alight alighting target setdown
        nach ziel ausstieg ende depose descente fin destino hasta bajada entrega pullin signoff""",
    Word.DEPART: "departure depart departed dep leave abfahrt salida",
    Word.ARRIVE: "arrival arrive arrived arr ankunft arrivee llegada",
    Word.LAT: "lat latitude breite breitengrad latitud",
    Word.LON: "lon lng long longitude lange laenge langengrad laengengrad longitud",
    Word.X: "x easting rechtswert",
    Word.Y: "y northing hochwert",
    Word.TIME: "time times datetime timestamp ts tm zeit uhrzeit zeitpunkt heure horaire hora horario",
    Word.DURATION: "duration travel wait waiting load dwell direct length dauer duree duracion",
    Word.DATE: "date dt datum fecha",
    Word.DAY: "day weekday dow tag wochentag jour dia",
    Word.REQUESTED: """requested req rq wanted desired preferred wunsch gewunscht gewunschte
        gewuenscht gewuenschte souhaite souhaitee demandee solicitada solicitado deseada""",
    Word.PROMISED: """promised promise negotiated neg agreed confirmed zugesagt zugesagte
        vereinbart vereinbarte confirmee convenue prometida acordada confirmada""",
    Word.SCHEDULED: """scheduled schedule sched sch planned plan estimated est eta soll geplant
        geplante prevu prevue planifiee theorique programada prevista planificada""",
    Word.ACTUAL: """actual act reported performed perform observed recorded real ist tatsachlich
        tatsachliche tatsaechliche reel reelle realisee effective efectiva""",
    Word.APPOINTMENT: "appointment appt apt arriveby due termin rdv rendezvous cita",
    Word.EARLIEST: "earliest early ready fruheste frueheste tot temprana",
    Word.LATEST: "latest late spateste spaeteste tard tardia",
    Word.ADDRESS: """address addr location loc place adresse anschrift lieu direccion domicilio
        lugar abholort zielort startort""",
    Word.STREET: "street road strasse str rue voie calle",
    Word.HOUSE: "house haus",
    Word.CITY: "city town municipality ort stadt gemeinde ville commune ciudad localidad municipio",
    Word.POSTCODE: "zip postcode postal plz postleitzahl cp",
    Word.STOP: "stop station site node hub haltestelle arret parada",
    Word.TRIP: """trip trips request ride job leg journey service fahrt anfrage course trajet
        demande viaje servicio solicitud""",
    Word.BOOKING: """booking booked order reservation confirmation created creation call submission
        release auftrag buchung bestellung reserva""",
    Word.RIDER: """client customer cust patient member rider passenger user person kunde kunden
        fahrgast usager passager beneficiaire cliente usuario paciente pasajero""",
    Word.RUN: "run route duty block shift tour dienst umlauf tournee ruta turno",
    Word.VEHICLE: "vehicle veh bus van fahrzeug wagen vehicule vehiculo",
    Word.ID: "id no nr n num number ref reference code index key uuid nummer numero codigo",
    Word.NAME: "name nom nombre",
    Word.STATUS: "status outcome result disposition zustand statut etat estado",
    Word.CANCELLED: """cancelled canceled cancel cancellation cxl void voided storniert storno
        annule annulee cancelado""",
    Word.NO_SHOW: "noshow noshows",
    Word.RETURN: "return returning roundtrip retour ruckfahrt rueckfahrt regreso vuelta",
    Word.ACTIVITY: "activity event action kind aktion actividad",
    Word.BREAK: "break lunch meal pause descanso",
    Word.TYPE: "type types category typ art tipo",
    Word.SPACE: """space spaces mobility aid aids device equipment need needs los lift ramp
        chair chairs securement securements tiedown tiedowns
        mobilitat hilfsmittel mobilite movilidad""",
    Word.WHEELCHAIR: """wheelchair wheelchairs wc wcs wh whc wch wav powerchair stretcher stretchers
        gurney scooter scooters rollstuhl rollstuhle rollstuehle rolli fauteuil fauteuils ufr silla sillas""",
    Word.AMBULATORY: "ambulatory ambulant amb am walk walking walkers standard seated gehend",
    Word.COMPANION: """companion companions escort escorts guest guests attendant attendants pca
        pcas additional begleitung begleiter begleitperson begleitpersonen accompagnateur
        accompagnateurs accompagnant accompagnants acompanante acompanantes""",
    Word.PASSENGERS: """passengers riders pax persons people party personen fahrgaste
        fahrgaeste passagers personnes voyageurs pasajeros personas viajeros""",
    Word.SEATS: "seat seats sitze sitzplatze sitzplaetze sieges asientos",
    Word.CAPACITY: "capacity cap kapazitat kapazitaet capacite capacidad",
    Word.COUNT: "count cnt size qty anzahl nb cantidad",
    Word.TOTAL: "total gesamt",
    Word.REASON: "reason grund motif motivo",
    Word.ASIDE: """birth dob update updated modified dispatch assigned expiry phone home fare
        odometer odo state county geburt naissance nacimiento note comment remark instruction memo""",
    Word.FILLER: """of the at is on s de du la le en del charge roulant ruedas original local
        min minutes sec seconds coord centroid accessible required window can utc gmt""",
}
_MEANINGS = {stem: word for word, stems in _STEMS.items() for stem in stems.split()}
_PAIRS = re.compile(
    r"\b(pick|drop|pull|set|arrive|rendez|sign|wheel|power|tie|no|round)"
    r" (up|on|off|out|in|downs?|by|vous|chairs?|shows?|trip)\b",
)
_TELLING = 4  # letters, which make a stem count beside an unknown rest
_LONGEST_HEADER = 80


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[Word, ...]:
    """The meanings in a header, in order and without its fillers."""
    text = unaccented(header[:_LONGEST_HEADER])
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})",
        " ",
        text,
    ).casefold()
    text = re.sub(r"\b[dl]['’]", "", text)  # French, as in "heure d'arrivée"
    text = " ".join(re.findall("[a-z]+", text.replace("#", " no ")))
    text = re.sub(r"\bnon ?amb[a-z]*|\bw c\b", "wheelchair", text)
    text = re.sub(r"\bnon ?(wheelchair|wc)\b", "ambulatory", text)
    found = []
    for token in _PAIRS.sub(r"\1\2", text).split():
        found += _covering(token) or _partly(token)
    return tuple(word for word in found if word is not Word.FILLER)


def _covering(token: str) -> list[Word]:
    """The fewest stems that make up all of a token. None may."""
    covers: dict[int, list[str]] = {0: []}  # by the letters covered
    for end in range(1, len(token) + 1):
        ways = [
            [*cover, token[start:end]]
            for start, cover in covers.items()
            if token[start:end] in _MEANINGS
        ]
        if ways:
            covers[end] = min(ways, key=len)
    stems = covers.get(len(token), [])
    # Short stems make up many a word by chance, as "wh" and "en" do.
    is_chopped = len(stems) > 1 and (
        max(map(len, stems)) < 3 or len(token) < 2 * len(stems)
    )
    return [] if is_chopped else [_MEANINGS[stem] for stem in stems]


def _partly(token: str) -> list[Word]:
    """By the longest stem that it ends or begins with."""
    for size in range(len(token) - 1, _TELLING - 1, -1):
        for stem in (token[-size:], token[:size]):
            if stem in _MEANINGS:
                return [_MEANINGS[stem], Word.UNKNOWN]
    return [Word.UNKNOWN]
