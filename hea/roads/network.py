"""The roads of an extract or a server, whose engine is asked each question only once."""

from __future__ import annotations

import hashlib
import io
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from hea.errors import InputError
from hea.model.geometry import Floats
from hea.roads import extract
from hea.roads.addresses import parse_address
from hea.roads.cache import Cache
from hea.roads.driving_side import count_sides, usual_side
from hea.roads.engines import Ask, Engine, Osrm, Overloaded, Refusal, TooFar, Valhalla
from hea.roads.profiles import Profile
from hea.roads.server import Server, is_url
from hea.roads.tables import ROUTE_STOPS, TableFiller, trace
from hea.utilities.folders import cache_root

#: A part of the cache's path. Raise it when what is cached changes its form or its meaning.
_CACHE_FORMAT = 2
_MOST_THREADS = 4  # each holds the tiles that it has read
_EXTRACT_NAME = re.compile(r"(?:[A-Za-z]:)?[^:@?]*\.(?:pbf|osm|xml|gz|bz2)", re.IGNORECASE)

#: The URLs that this process was given, each with the random token by which instances refer to it.
_tokens_by_url: dict[str, str] = {}


class Roads(tuple[str, str]):
    """What `Instance.roads` holds: a pair of the source and the default profile's name.

    An instance travels to other processes, so for a server the source is only a name that is safe
    to show. The attributes say how to get the shapes of routes.
    """

    token: str | None = None
    driving_side: str | None = None
    #: By the name of the matrices that a vehicle drives on, which is None for the instance's own.
    profiles: Mapping[str | None, Profile] = {}


class Network:
    """`driving_side` applies to an extract, and must be set before the first question."""

    def __init__(
        self, source: str, driving_side: str = "right", say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.driving_side, self._say = driving_side, say
        self._address = parse_address(source) if is_url(source) else None
        self._source = source if self._address else os.path.abspath(source)
        self.name = self._address.name if self._address else Path(source).name
        identity = self._address.identity if self._address else _hash_of_extract(self._source)
        self._folder = cache_root() / f"roads-{_CACHE_FORMAT}" / identity[:24]

    @classmethod
    def reopen(cls, roads: tuple[str, str], stops: Floats) -> Self:
        """Open the network of an instance, whose `roads` may also be a plain pair."""
        if not isinstance(roads, Roads):
            network = cls(roads[0])
            if not network.is_server:
                network.driving_side = usual_side(count_sides(stops))
            return network
        if roads.token is None:
            return cls(roads[0], roads.driving_side or "right")
        for url, token in _tokens_by_url.items():
            if token == roads.token:
                return cls(url)
        raise InputError(
            f"roads: only the process that read the stops knows the URL of {roads[0]}."
        )

    def reference(self, default_profile: str, profiles: Mapping[str | None, Profile]) -> Roads:
        """Return what `reopen` needs, without any key or password."""
        roads = Roads((self.name if self.is_server else self._source, default_profile))
        roads.profiles = dict(profiles)
        if self.is_server:
            roads.token = _tokens_by_url.setdefault(self._source, uuid.uuid4().hex)
        else:
            roads.driving_side = self.driving_side
        return roads

    @property
    def is_server(self) -> bool:
        return self._address is not None

    @cached_property
    def _server(self) -> Server:
        assert self._address is not None
        return Server(self._address, self._say)

    @cached_property
    def _ask_extract(self) -> Ask:
        for earlier in range(1, _CACHE_FORMAT):  # an outdated network can take gigabytes
            shutil.rmtree(cache_root() / f"roads-{earlier}" / self._folder.name, ignore_errors=True)
        folder = self._folder / self.driving_side
        return extract.open_extract(Path(self._source), folder, self.driving_side, self._say)

    def _engine(self, profile: Profile) -> Engine:
        if not self.is_server:
            return Valhalla(self._ask_extract, profile, extract.BLOCK)
        if self._answers_as_valhalla:
            return Valhalla(self._server.post, profile)
        if profile.mode != "auto":
            raise InputError(
                f"roads: {self.name} is no Valhalla server, so it takes no profile such as "
                f"'{profile.mode}'. Leave the profile out."
            )
        return Osrm(self._server.get)

    @cached_property
    def _answers_as_valhalla(self) -> bool:
        return self._server.is_valhalla()

    def takes_sizes(self) -> bool:
        """Say whether the engine heeds a vehicle's size, without asking a server twice."""
        if not self.is_server:
            return True
        for kind in (Valhalla, Osrm):
            if (self._folder / kind.__name__).exists():  # left by `table`
                return kind is Valhalla
        with self._asking():
            return self._answers_as_valhalla

    def _cache(self, profile: Profile) -> Cache:
        folder = self._folder if self.is_server else self._folder / self.driving_side
        sizes = (f"{name}={value:g}" for name, value in profile.sizes.items())
        return Cache(folder / ",".join([profile.mode, *sizes]))

    @contextmanager
    def _asking(self) -> Iterator[None]:
        """Turn an engine's failures into messages."""
        try:
            yield
        except Overloaded as error:
            raise InputError(
                f"roads: {self.name} {error}, even for a small request. Check the URL, or try "
                "again later. Its answers so far are kept."
            ) from None
        except TooFar as error:
            raise InputError(
                f"roads: two stops are too far apart for {self.name}{self._quoted(error.reply)}. "
                "Check their coordinates, or raise max_distance in its service_limits."
            ) from None
        except Refusal as error:
            raise InputError(
                f"roads: {self.name} refuses a request with {error}{self._quoted(error.reply)}. "
                "Check that all stops lie in its region, and its limits."
            ) from None
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"roads: {self.name} answers neither as Valhalla nor as OSRM does"
                f"{self._quoted(repr(error))}. Give the root URL of one of those."
            ) from None

    def _quoted(self, reply: object) -> str:
        return self._address.quoted_reply(reply) if self._address else f" ({reply})"

    def table(self, stops: Floats, profile: Profile) -> tuple[Floats, Floats, Floats]:
        """Return km and hours between all stops, and each stop's km from its road."""
        points, place = np.unique(stops.round(6), axis=0, return_inverse=True)
        cache = self._cache(profile)
        known = cache.table(points)
        if not known.is_whole:
            threads = 1 if self.is_server else min(os.cpu_count() or 1, _MOST_THREADS)
            try:
                with self._asking():
                    engine = self._engine(profile)
                    TableFiller(engine, known, self._say).fill(threads)
                (self._folder / type(engine).__name__).touch()
            finally:
                cache.keep_table(known)  # after a failure or Ctrl-C too
        both = np.ix_(place.ravel(), place.ravel())
        return known.km[both], known.hours[both], known.off_road[place.ravel()]

    def known_shapes(self, stops: Floats, profile: Profile) -> list[Floats | None]:
        """Return the shapes of a route's legs that are in the cache, and None for the others."""
        return self._cache(profile).shapes(_legs_of(stops))

    def shapes(self, stops: Floats, profile: Profile) -> list[Floats | None]:
        """Return the way along the streets from each stop to the next, or None if there is none."""
        points, legs, cache = stops.round(6), _legs_of(stops), self._cache(profile)
        shapes = cache.shapes(legs)
        for first in range(0, len(legs), ROUTE_STOPS - 1):
            if all(shape is not None for shape in shapes[first : first + ROUTE_STOPS - 1]):
                continue
            with self._asking():
                traced = trace(self._engine(profile), points[first : first + ROUTE_STOPS])
            found = {at: leg.shape for at, leg in enumerate(traced, first) if leg is not None}
            cache.keep_shapes([legs[at] for at in found], list(found.values()))
            shapes = [found.get(at, shape) for at, shape in enumerate(shapes)]
        return shapes

    def streets(self) -> Floats | None:
        """Return an extract's streets, as `extract.streets` does."""
        if self.is_server:
            return None
        if not (path := self._folder / "streets.npy").exists():
            np.save(content := io.BytesIO(), extract.streets(Path(self._source)))
            self._folder.mkdir(parents=True, exist_ok=True)
            (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(content.getvalue())
            draft.replace(path)
        return np.asarray(np.load(path))


def _legs_of(stops: Floats) -> list[Floats]:
    points = stops.round(6)
    return [points[at : at + 2] for at in range(len(points) - 1)]


def _hash_of_extract(path: str) -> str:
    try:
        with open(path, "rb") as file:
            extract.check_extra()
            return hashlib.file_digest(file, "sha256").hexdigest()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        # Anything but an extract's name may be a mistyped URL, with a key in it.
        name = path if _EXTRACT_NAME.fullmatch(path) else "the file"
        raise InputError(
            f"roads: {name} cannot be read ({getattr(error, 'strerror', 'Bad name')}). Give an "
            "OpenStreetMap extract, or a URL that starts with http:// or https://."
        ) from None
