"""Made-up files for the readers' tests."""

from sgp4.io import fix_checksum

BODY_TABLE = """\
id,name,kind,a_km,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg,radius_m,mass_kg,active
7,Étoile,payload,7000.5,0.01,98.5,10.25,20.5,30.75,1.5,1250.5,true
9,"Shard, large",debris,7100.25,0.002,53.1,40.5,50.5,60.5,0.25,2.5,false
"""

OMM = """\
OBJECT_NAME,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,\
ARG_OF_PERICENTER,MEAN_ANOMALY,EPHEMERIS_TYPE,NORAD_CAT_ID,BSTAR
TESTSAT,2020-901A,2024-04-09T12:00:00.000864,14.5,.0012345,98.1,10.2,20.3,30.4,0,90001,.12345E-3
"""


def tle(
    number="90001",
    name="TESTSAT",
    designator="20901A",
    epoch="24100.50000001",
    bstar=" 12345-3",
    i_deg=98.1,
    e="0012345",
    motion=14.5,
):
    """By default the same element set as `OMM`."""
    first = f"1 {number}U {designator:8} {epoch}  .00000100  00000+0 {bstar} 0  999"
    second = f"2 {number} {i_deg:8.4f}  10.2000 {e}  20.3000  30.4000 {motion:11.8f}  123"
    return "".join(
        f"{line}\n" for line in (name, fix_checksum(first), fix_checksum(second)) if line
    )


def saved(folder, content, name="input.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def counts(bodies):
    return {note.topic: note.count for note in bodies.notes}


def note_on(bodies, topic):
    (note,) = (note for note in bodies.notes if note.topic == topic)
    return note


def contents(bodies):
    """Equal only when every value is, NaN included."""
    return {name: list(map(repr, column.tolist())) for name, column in bodies.columns().items()}
