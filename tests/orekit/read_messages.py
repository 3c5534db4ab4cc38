"""Prints as JSON what Orekit reads from CCSDS messages. Runs on the Python of Orekit's wrapper.

Arguments: a folder with Orekit's data (leap seconds are enough), then the messages.
"""
import json
import sys
from pathlib import Path

import orekit

orekit.initVM()

# Java's classes can only be imported once its machine runs.
from java.io import File  # noqa: E402
from java.lang import Integer  # noqa: E402
from org.orekit.bodies import CelestialBodyFactory  # noqa: E402
from org.orekit.bodies import PythonCelestialBody, PythonCelestialBodyLoader  # noqa: E402
from org.orekit.data import DataContext, DataSource, DirectoryCrawler  # noqa: E402
from org.orekit.files.ccsds.ndm import ParserBuilder  # noqa: E402
from org.orekit.files.ccsds.ndm.cdm import Cdm  # noqa: E402
from org.orekit.files.ccsds.ndm.odm.oem import Oem, OemSegment  # noqa: E402
from org.orekit.files.ccsds.ndm.odm.omm import Omm  # noqa: E402
from org.orekit.files.ccsds.ndm.odm.opm import Opm  # noqa: E402
from org.orekit.files.ccsds.ndm.tdm import Observation, ObservationsBlock  # noqa: E402
from org.orekit.files.ccsds.ndm.tdm import Tdm, TdmMetadata  # noqa: E402
from org.orekit.files.ccsds.section import Segment  # noqa: E402
from org.orekit.propagation.analytical.tle import TLEPropagator  # noqa: E402


class Earth(PythonCelestialBody):
    """Orekit looks up CENTER_NAME in the JPL's ephemerides, which are not at hand."""

    def getName(self):
        return "Earth"

    def getGM(self):
        return 3.986004415e14


class EarthLoader(PythonCelestialBodyLoader):
    def loadCelestialBody(self, _name):
        return Earth()


def state(coordinates):
    return [*coordinates.getPosition().toArray(), *coordinates.getVelocity().toArray()]


def variances(covariance):
    return [covariance.getCovarianceMatrix().getEntry(k, k) for k in range(6)]


def read_opm(source):
    opm = Opm.cast_(ParserBuilder().buildOpmParser().parseMessage(source))
    return {"frame": opm.getMetadata().getFrame().getName(), "epoch": str(opm.getDate()),
            "state": state(opm.getPVCoordinates()),
            "variances": variances(opm.getData().getCovarianceBlock()),
            "manoeuvres": [{"time": str(burn.getEpochIgnition()),
                            "dv": list(burn.getDV().toArray())}
                           for burn in opm.getManeuvers()]}


def read_oem(source):
    oem = Oem.cast_(ParserBuilder().buildOemParser().parseMessage(source))
    return [{"states": {str(point.getDate()): state(point) for point in segment.getCoordinates()},
             "variances": [variances(matrix) for matrix in segment.getCovarianceMatrices()]}
            for segment in map(OemSegment.cast_, oem.getSegments())]


def read_omm(source):
    omm = Omm.cast_(ParserBuilder().buildOmmParser().parseMessage(source))
    tle = omm.generateTLE()
    return {"number": tle.getSatelliteNumber(), "epoch": str(tle.getDate()),
            "state": state(TLEPropagator.selectExtrapolator(tle).getPVCoordinates(tle.getDate()))}


def read_tdm(source):
    segments = []
    tdm = Tdm.cast_(ParserBuilder().buildTdmParser().parseMessage(source))
    for segment in map(Segment.cast_, tdm.getSegments()):
        records = ObservationsBlock.cast_(segment.getData()).getObservations()
        metadata = TdmMetadata.cast_(segment.getMetadata())
        names = metadata.getParticipants()
        segments.append({
            "paths": [[str(names.get(Integer(stop))) for stop in path]
                      for path in (metadata.getPath1(), metadata.getPath2())],
            "records": [[str(record.getType()), str(record.getEpoch()), record.getMeasurement()]
                        for record in map(Observation.cast_, records)]})
    return segments


def read_object(data):
    vector, matrix = data.getStateVectorBlock(), data.getRTNCovarianceBlock()
    return {"state": [*vector.getPositionVector().toArray(), *vector.getVelocityVector().toArray()],
            "variances": [matrix.getRTNCovarianceMatrix().getEntry(k, k) for k in range(6)]}


def read_cdm(source):
    cdm = Cdm.cast_(ParserBuilder().buildCdmParser().parseMessage(source))
    relative = cdm.getRelativeMetadata()
    return {"time": str(relative.getTca()), "distance": relative.getMissDistance(),
            "probability": relative.getCollisionProbability(),
            "apart": list(relative.getRelativePosition().toArray()),
            "objects": [read_object(cdm.getDataObject1()), read_object(cdm.getDataObject2())]}


def main():
    DataContext.getDefault().getDataProvidersManager().addProvider(
        DirectoryCrawler(File(sys.argv[1])))
    CelestialBodyFactory.addCelestialBodyLoader("Earth", EarthLoader())
    readers = {".opm": read_opm, ".oem": read_oem, ".omm": read_omm, ".tdm": read_tdm,
               ".cdm": read_cdm}
    json.dump({Path(path).name: readers[Path(path).suffix](DataSource(path))
               for path in sys.argv[2:]}, sys.stdout)


main()
