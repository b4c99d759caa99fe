"""What the headings of stops and vehicles mean, in English, German, French, Spanish and Dutch.

Headings are written here without capitals and accents. Where a table has several for one field,
those of an earlier group (before a semicolon) win.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from hea.formats.units import LOADS


@dataclass(frozen=True)
class Vocabulary:
    """By field: the kinds of unit that fit it (None for text), and its headings."""

    fields: dict[str, tuple[tuple[str, ...] | None, str]]
    load: str = ""  # the field that a heading such as "Pallets" stands for
    #: The fields that an unknown heading with such a unit stands for, as in "Power (kW)".
    by_unit: dict[str, str] = field(default_factory=dict)
    #: Words that stand for a field only if their unit, where they have one, fits it.
    loose: dict[str, str] = field(default_factory=dict)
    #: The fields whose columns must be readable. A column of any other field may be about
    #: something else, and is left out with a warning if it cannot be read.
    strict: tuple[str, ...] = ()

    @cached_property
    def meanings(self) -> dict[str, tuple[str, int]]:
        """By a heading's letters: its field and its rank."""
        return {
            re.sub(r"[^a-z0-9]", "", heading): (name, rank)
            for name, (_, groups) in self.fields.items()
            for rank, group in enumerate(f"{name};{groups}".split(";"))
            for heading in group.split(",")
        }


_CONSUMPTION = (
    *("volume/distance", "energy/distance", "mass/distance"),
    *("distance/volume", "distance/energy", "distance/mass"),
)
_USE = (
    "fuel, consumption, fuel consumption, fuel use, energy use, verbrauch, consommation,"
    "consumo, verbruik"
)


def _pairs(first: str, second: str) -> str:
    """Return every heading of two parts, in both orders."""
    pairs = product(first.split(","), second.split(","))
    return ",".join(f"{one}{other},{other}{one}" for one, other in pairs)


_TIME, _MONEY, _DISTANCE, _ANGLE = ("time",), ("money",), ("distance",), ("angle",)
_WINDOW = (
    "window, time window, time windows, tw, delivery window, delivery time window, service window,"
    "slot, time slot, delivery slot, zeitfenster, lieferfenster, lieferzeitfenster, creneau,"
    "creneau horaire, creneau de livraison, plage horaire, fenetre, fenetre horaire,"
    "fenetre de temps, ventana, ventana horaria, ventana de tiempo, franja, franja horaria,"
    "tijdvenster, venster, tijdvak, venstertijd, venstertijden"
)
_HOURS = (
    "opening hours, opening times, business hours, delivery hours, offnungszeit, offnungszeiten,"
    "oeffnungszeiten, lieferzeit, annahmezeit, horaires, horaire, heures d ouverture, horario,"
    "openingstijden, delivery time"
)
_FROM = "from, start, begin, open, opens, earliest, von, ab, beginn, de, debut, desde, inicio, van"
_UNTIL = "to, until, end, close, closes, latest, bis, ende, a, fin, hasta, tot, eind, einde"
_OF_TIME = "time, zeit, heure, heure de, hora, hora de, tijd"
_OF_VISIT = f"{_WINDOW}, {_OF_TIME}, delivery, deliver, arrival, lieferung, lieferzeit, open"
_SHIFT = "shift, working hours, schicht, arbeitszeit, horaires, turno, horario, dienst, werktijd"
_WEIGHT = "weight, gewicht, poids, peso"
_VOLUME = "volume, volumen"
_SKILLS = (
    "skill, skills, equipment, fahigkeiten, faehigkeiten, ausstattung, competences, equipement,"
    "habilidades, equipamiento, vaardigheden, uitrusting"
)
_PICKUP = (
    "pickup, pickups, collect, collection, returns, backhaul, abholung, abholmenge, retoure,"
    "retouren, leergut, enlevement, collecte, ramassage, recogida, ophalen, retour"
)

_CHARGING_POWER = "ladeleistung, puissance de charge, potencia de carga"

STOPS = Vocabulary(
    {
        "id": (
            None,
            "stop id, customer id, location id, node id, customer no, customer number,"
            "kundennummer, kundennr, code client, numero client, n client, id client, id cliente,"
            "codigo cliente, klantnummer, klantnr; nr, no, number, nummer, code, numero, codigo,"
            "identifiant; name, stop, stop name, location, node, label, customer, customer name,"
            "kunde, bezeichnung, standort; nom, nombre, naam, client, cliente, klant, klantnaam,"
            "nom du client, kundenname, depot, depot name",
        ),
        "order_number": (
            None,
            "order no, order nr, auftragsnummer, auftragsnr, numero de commande, no de commande,"
            "n de commande, numero de pedido, ordernummer; order id, auftrags id; order ref,"
            "order reference, bestellnummer, bestellnr; auftrag, bestellung, commande, pedido;"
            "order",
        ),
        "type": (None, "stop type, node type, location type, kind, role, typ, art, tipo, soort"),
        "x": (_DISTANCE, "x coord, x coordinate, easting, rechtswert, ostwert"),
        "y": (_DISTANCE, "y coord, y coordinate, northing, hochwert, nordwert"),
        "lat": (_ANGLE, "latitude, breite, breitengrad, latitud, breedtegraad"),
        "lon": (
            _ANGLE,
            "lng, long, longitude, lange, laenge, langengrad, laengengrad, longitud, lengtegraad",
        ),
        "lat_lon": (
            _ANGLE,
            "lat lng, lat long, latitude longitude; coordinates, coords, gps, gps coordinates,"
            "koordinaten, coordonnees, coordonnees gps, coordenadas, coordinaten; position",
        ),
        "lon_lat": (_ANGLE, "lng lat, long lat, longitude latitude"),
        "demand": (
            LOADS,
            f"qty, quantity, load, amount, menge, bedarf, nachfrage, {_WEIGHT}; demande, quantite,"
            "charge, demanda, cantidad, carga, vraag, hoeveelheid, aantal, lading, delivery,"
            f"deliveries, lieferung, liefermenge, livraison, entrega, levering, {_VOLUME},"
            "number of, no of, anzahl, nombre de, numero de,"
            + _pairs("delivery, total, gross, order, brutto", f"{_WEIGHT}, quantity, volume"),
        ),
        "pickup": (LOADS, f"{_PICKUP},{_pairs(_PICKUP, f'{_WEIGHT}, qty, quantity, volume')}"),
        "service": (
            _TIME,
            "service time, service duration, stop time, servicezeit, standzeit; duration,"
            "stop duration, time on site, time at stop, at stop, unloading time, unload time,"
            "unloading, dwell time, dauer, servicedauer, entladezeit, abladezeit, duree,"
            "temps de service, duree de service, temps d arret, servicio, tiempo de servicio,"
            "duracion, servicetijd, lostijd, stoptijd, duur; loading time, ladezeit, beladezeit",
        ),
        "window": (_TIME, f"{_WINDOW};{_HOURS}"),
        "opens": (
            _TIME,
            f"{_pairs(_OF_VISIT, _FROM)}, earliest, ready, ready time, opening time, not before,"
            f"fruhestens, fruehestens, au plus tot, vroegste; {_FROM}, opening, ouverture,"
            "apertura, vanaf",
        ),
        "closes": (
            _TIME,
            f"{_pairs(_OF_VISIT, _UNTIL)}, latest, due, due time, due date, due by, deadline,"
            "deliver by, closing time, not after, no later than, spatestens, spaetestens,"
            "au plus tard, heure limite, hora limite, uiterlijk;"
            f"{_UNTIL.replace(' a,', '')}, closing, fermeture, cierre",
        ),
        "release": (_TIME, "release time, goods ready, bereit ab, disponible a, beschikbaar vanaf"),
        "prize": (_MONEY, "prizes, skip penalty, penalty, pramie, praemie, prime, premio, premie"),
        "needs": (
            None,
            f"{_SKILLS}, requires, required skills, requirements, anforderungen, benotigt,"
            "besoins, exigences, requisitos, vereisten",
        ),
        "deliver_to": (None, "shipment to, deliver to stop, pickup for, liefern an, livrer a"),
        "setup": (_TIME, "setup time, parking time, rustzeit, ruestzeit"),
        "service_by_type": (_TIME, "service by vehicle, service per vehicle, service per type"),
        "setup_by_type": (_TIME, "setup by vehicle, setup per vehicle, setup per type"),
        "locked_to": (None, "only vehicle, fixed vehicle"),
        "priority": (None, "prio, prioritat, prioritaet, priorite, prioridad, prioriteit"),
        "vehicles": (
            ("pieces",),
            "vehicle count, number of vehicles, no of vehicles, num vehicles, max vehicles,"
            "vehicles available, available vehicles, trucks, vans, number of trucks, fleet,"
            "fleet size, fahrzeuge, anzahl fahrzeuge, vehicules, nombre de vehicules, vehiculos,"
            "numero de vehiculos, voertuigen, aantal voertuigen",
        ),
        "capacity": (
            LOADS,
            "depot capacity, stock, kapazitat, kapazitaet; inventory, bestand, lagerbestand,"
            "capacite, capacidad, existencias, capaciteit, voorraad",
        ),
        "charging_power": (("power",), f"{_CHARGING_POWER}, charger power, station power"),
        "charging_price": (("money/energy", "money"), "energy price, price per kwh, ladepreis"),
    },
    load="demand",
    by_unit={"power": "charging_power", "money/energy": "charging_price"},
    loose={"power": "charging_power", "price": "charging_price"},
    strict=(
        *("id", "type", "x", "y", "lat", "lon", "lat_lon", "lon_lat", "demand", "pickup"),
        *("service", "window", "opens", "closes", "release", "prize", "needs", "vehicles"),
        "capacity",
    ),
)

_CAPACITY = (
    "capacity, payload, max load, kapazitat, kapazitaet, nutzlast, zuladung, capacite,"
    "charge utile, capacidad, carga util, capaciteit, laadvermogen"
)
_COST = "cost, costs, price, rate, kosten, cout, coste, costo"
VEHICLE_WORDS = ("vehicle", "fahrzeug", "vehicule", "vehiculo", "voertuig")
VEHICLES = Vocabulary(
    {
        "id": (
            None,
            f"{','.join(VEHICLE_WORDS)}, vehicle id, vehicle name; name, nom,"
            "nombre, naam, bezeichnung; plate, registration, kennzeichen, immatriculation,"
            "matricula, kenteken; vehicle type, fahrzeugtyp, truck, van; type, typ, tipo",
        ),
        "capacity": (
            LOADS,
            f"{_CAPACITY},{_pairs('capacity, max', f'{_WEIGHT}, {_VOLUME}')}, max,"
            f"vehicle capacity; {_VOLUME}, load, ladevolumen",
        ),
        "count": (
            ("pieces",),
            "number, number of vehicles, vehicles, quantity, qty, available, how many, anzahl,"
            "quantite, nombre de vehicules, cantidad, aantal",
        ),
        "depot": (
            None,
            "start depot, home depot, base, lager, standort, entrepot, almacen, deposito",
        ),
        "end": (None, "end depot, ends at, ziel, zieldepot, depot d arrivee, destino, einddepot"),
        "open": (None, "open route, one way, offene tour"),
        "window": (_TIME, f"{_SHIFT}, {_WINDOW}"),
        "opens": (
            _TIME,
            f"{_pairs(f'{_SHIFT}, {_OF_TIME}, available', _FROM)}; from, start, earliest, von, ab,"
            "beginn, debut, desde, inicio, begin, vanaf",
        ),
        "closes": (
            _TIME,
            f"{_pairs(f'{_SHIFT}, {_OF_TIME}, available', _UNTIL)}; to, until, latest, bis, ende,"
            "fin, hasta, tot, eind, einde",
        ),
        "max_duration": (
            _TIME,
            "max time, max hours, max shift, max working time, maximum duration, shift length,"
            "max dauer, maximale dauer, max arbeitszeit, duree max, duree maximale,"
            "duracion maxima, max duur, maximale duur",
        ),
        "max_distance": (
            _DISTANCE,
            "range, max range, maximum distance, reichweite, autonomie, autonomia,"
            "actieradius, bereik",
        ),
        "speed": (
            ("distance/time",),
            "average speed, avg speed, geschwindigkeit, vitesse, velocidad, snelheid",
        ),
        "skills": (None, _SKILLS),
        "reload": (
            None,
            "reloads, reload at, reloading, nachladen, rechargement, recarga, herladen",
        ),
        "free_start": (None, "starts anywhere, freier start"),
        "break_window": (_TIME, "break start, break windows, pausenfenster"),
        "break_duration": (_TIME, "break length, pausendauer, duree de pause"),
        "break_max_load": (LOADS, "max load in break"),
        "max_driving_time": (_TIME, "max driving, max travel time, max lenkzeit, lenkzeit"),
        "max_tasks": (("pieces",), "max stops, max orders, max stopps"),
        "profile": (None, "road profile, profil"),
        "speed_factor": (None, "geschwindigkeitsfaktor"),
        "paid_from_shift_start": (None, "paid from start"),
        "per_driving_time": (("money/time",), "driving wage, driving cost"),
        "per_service_time": (("money/time",), "service wage, service cost"),
        "per_vehicle": (
            (*_MONEY, "money/time"),
            f"{_pairs(_COST, 'fixed, daily, per day, fix, fixe, fijo, vaste')}",
        ),
        "per_distance": (("money/distance",), f"{_pairs(_COST, 'distance, variable')}; {_COST}"),
        "per_time": (
            ("money/time",),
            "wage, wages, hourly wage, hourly rate, driver cost, lohn, stundenlohn, salaire,"
            "taux horaire, salario, loon, uurloon",
        ),
        "per_day": (
            ("money/time", *_MONEY),
            "daily wage, day rate, wage per shift, driver cost per shift, tagessatz, tageslohn,"
            "dagloon",
        ),
        "curb_weight": (
            ("mass",),
            "empty weight, kerb weight, tare, leergewicht, poids a vide, tara, peso en vacio,"
            "leeggewicht, ledig gewicht",
        ),
        "gross_weight": (
            ("mass",),
            "gross vehicle weight, max gross weight, gvw, gvwr, gvm, zulassiges gesamtgewicht,"
            "zul gesamtgewicht, zgg, ptac, mma; total weight, gesamtgewicht, poids total,"
            "peso total, totaalgewicht",
        ),
        "height": (_DISTANCE, "vehicle height, hohe, hoehe, hauteur, altura, alto, hoogte"),
        "width": (_DISTANCE, "vehicle width, breite, largeur, anchura, ancho, breedte"),
        "length": (_DISTANCE, "vehicle length, lange, laenge, longueur, longitud, largo, lengte"),
        "co2": (("mass/distance",), "co2 empty, co2 when empty, emissions, emissionen, uitstoot"),
        "co2_laden": (("mass/distance",), "laden co2, co2 when laden, co2 full, co2 loaded"),
        "fuel": (_CONSUMPTION, f"{_USE}, {_pairs(_USE, 'empty, when empty, leer, a vide')}"),
        "fuel_laden": (_CONSUMPTION, _pairs(_USE, "laden, when laden, full, loaded, beladen")),
        "fuel_type": (
            None,
            "powertrain, propulsion, kraftstoff, antrieb, carburant, combustible, brandstof",
        ),
        "vehicle_class": (None, "co2 class, desnz class, defra class"),
        "grid": (("mass/energy",), "grid factor, grid co2, grid intensity, strommix"),
        "fuel_price": (
            ("money/volume", "money/energy", "money/mass", "money"),
            "energy price, diesel price, electricity price, kraftstoffpreis",
        ),
        "battery": (("energy",), "battery capacity, battery size, batterie, akku, bateria, accu"),
        "reserve": (("share", "energy"), "battery reserve, min charge, min soc"),
        "charging_power": (("power",), f"{_CHARGING_POWER}, max charging power"),
        "min_speed": (("distance/time",), "minimum speed, lowest speed, mindestgeschwindigkeit"),
        "top_speed": (("distance/time",), "max speed, maximum speed, hochstgeschwindigkeit"),
        "fuel_curve": (("distance/time",), "consumption curve, speed curve, verbrauchskurve"),
    },
    load="capacity",
    strict=(
        *("id", "capacity", "count", "depot", "end", "open", "window", "opens", "closes"),
        *("max_duration", "max_distance", "speed", "skills", "reload", "per_vehicle"),
        *("per_distance", "per_time", "curb_weight", "co2", "fuel"),
    ),
)

SETTINGS = Vocabulary(
    {
        "traffic": (
            ("share",),
            "traffic factor, verkehr, verkehrsfaktor, trafic, trafico, verkeer",
        ),
        "margin": (_TIME, "time margin, safety margin, buffer, puffer, marge, margen"),
        "early_start": (None, "start early, fruher start, depart tot, salida temprana"),
    },
)

#: The fields that give a place together. A table's first whole group counts.
PLACES = (("lon", "lat"), ("lat_lon",), ("lon_lat",), ("x", "y"))
PLACE_FIELDS = frozenset(name for names in PLACES for name in names)
#: By a field of the places where vehicles charge: its name among the values of a `Stop`.
CHARGER_FIELDS = {"charging_power": "power", "charging_price": "price"}
#: The fields that decide which roads a vehicle may take.
VEHICLE_SIZES = ("height", "width", "length", "gross_weight")
#: Headings that mean a parcel's size as well as a coordinate.
SIZE_WORDS = ("breite", "lange", "laenge", "longitud")
ADDRESSES = re.compile(r"ad+res|anschrift|street|stra(ss|at)|rue$|direccion|calle")
#: Columns of free text. They are shown to the driver, whatever else their headings say.
FREE_TEXT = re.compile(
    rf"{ADDRESSES.pattern}|phone|telefo|^tel|mobil(e|nummer|nr|no|enumber|eno)?$|handy|^cell|^gsm"
    r"|portable|movil|contact|kontakt|note|notiz|^notas?$|remar[kq]|comm?ent|kommentar|bemerk"
    r"|hinweis|opmerk|observacion|instruction"
)
#: Further columns that are shown to the driver, unless they look like a limit.
NAMES = re.compile(
    r"name|nom|naam|city|town|^ort$|ville|ciudad|plaats|post(al)?code|zip|plz"
    r"|^(customer|kunde|cliente?|klant|company|firma|recipient|empfanger)$"
)
#: What marks a row as not to be planned: a cancelled or finished order, or an unusable vehicle.
#: It is matched against a text's words, and not its letters.
CANCELLED = re.compile(
    r"(?<!\bnot )(?<!\bno )(?<!\bnon )(?<!\bnicht )(?<!\bniet )"
    r"\b(cancel+(ed|ad[oa]|ation|acion|$)|canx|storno|\w*storniert|stornierung|abgesagt|vervallen"
    r"|ann?ul+(ee?s?|iert|ation|acion|a[dt][oa])|geannuleerd|(is|order)cancel+ed)\b"
    r"|^(void|voided|deleted|on ?hold|postponed|geloscht|inactive|unavailable|delivered|completed"
    r"|out of service|off road|(in )?(the )?(workshop|repair|maintenance)|werkstatt|defekt)$"
)
#: The headings under which a "no" means that a row is not to be planned.
ACTIVE = re.compile(
    r"(is)?(active|available|enabled|included?|inservice|aktiv|verfugbar|actif|activo|actief)"
)
CURRENCY = re.compile(r"currency|wae?hrung|devise|moneda|divisa|valuta")
YES = ("yes", "y", "true", "x", "1", "ja", "j", "wahr", "oui", "vrai", "si", "verdadero", "waar")
NO = ("no", "n", "false", "0", "", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar")
#: Headings and titles that may hold a limit, and so are never passed over without a warning.
LIMITS = re.compile(
    r"window|fenster|creneau|horai|horar|ventana|venster|slot|time|zeit|heure|hora|tijd|tiempo|temps"
    r"|hour|minut|uhr|dead|^due|earl|late[rs]|before|after|until|open|clos|off?nung|ouvert|appoint"
    r"|termin|^eta|^tw|arriv|depart|start|^end|durat|dauer|duree|durac|servi|wait|break|pause|shift"
    r"|schicht|pick|collect|return|abhol|retour|enlev|recog|ophal|haul|prize|priori|optional|penalt"
    r"|urgen|skill|need|requir|allow|only|restri|access|limit|max|capac|kapaz|stock|vehic|fahrzeug"
    r"|voertuig|truck|fleet|flott|flota|driver|fahrer|chauffeur|(?<!p)reload|range|weight|gewicht|poids"
    r"|peso|volum|qty|quantit|demand|cold|chill|frozen|kuhl|refrig|taillift|hazard|distan|matri|depot"
    r"|^day|date|datum|sequence|speed|cost|kosten|batter|charging|unload|dwell|mins$"
)
#: Headings that `LIMITS` matches, and that are only an export's bookkeeping.
BOOKKEEPING = re.compile(
    r"(order(ed)?|creat(ed|ion)|invoice|booking|(last)?(updated|modified)|bestell|auftrags|rechnungs"
    r"|erstell(t|ungs)?)(date|time|datetime|datum|at|on|am)|date(created|ordered|de(commande|creation))"
    r"|fecha(de)?pedido|servicelevel"
)
#: What a row's type, or a sheet's title, says that its rows are.
ROLES = {
    word: role
    for role, words in {
        "depot": "depot d warehouse hub lager yard dc entrepot almacen deposito magazijn depots "
        "warehouses entrepots almacenes depositos magazijnen",
        "customer": "customer c client stop delivery kunde lieferung livraison cliente entrega "
        "klant levering drop dropoff job customers clients kunden clientes klanten deliveries",
        "pickup": "pickup collection abholung enlevement collecte recogida ophalen pickups",
        "station": "station stations charger chargers chargingstation chargingstations ladestation "
        "ladestationen ladesaule borne bornes cargador laadpaal laadpalen",
        "vehicles": "vehicles vehicle vehicletypes fleet trucks vans fahrzeuge flotte fuhrpark "
        "vehicules vehiculos flota voertuigen wagenpark vloot",
        "settings": "settings einstellungen parametres reglages ajustes instellingen",
    }.items()
    for word in words.split()
}
