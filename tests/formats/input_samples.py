"""Made-up files for the readers' tests."""

import csv
import json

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


OMM_ROWS = OMM + "\n".join(
    [
        "ÉCLAT DEB,2020-901C,2024-04-19T01:02:03.500000,14.25,.02,51.6,1.5,2.5,3.5,0,270002,-.1E-4",
        "TEST R/B,2020-901B,2024-04-10T23:59:59.250000,2.5,.7,28.5,4.5,5.5,6.5,0,799500003,0\n",
    ]
)
TLES = tle() + tle("A0002", "ÉCLAT DEB", motion=14.25) + tle("90003", "TEST R/B", i_deg=28.5)

LAUNCHES = """\
id,kind,a_km,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg,radius_m,mass_kg,launch_date
1,payload,7000.5,0.01,98.5,10.25,20.5,30.75,1.5,1250.5,2025-03-04
2,rocket_body,7100.25,0.002,53.1,40.5,50.5,60.5,2.25,8300,2026-11-25
"""

STATES = """\
id,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,radius_m,mass_kg
1,7000.5,10.5,-20.5,0.1,6.5,3.9,1.5,100
2,-100.5,8000.5,300.5,-11.5,0.25,0.5,2.5,200
"""

SBDB = """\
spkid,full_name,H,diameter,albedo,GM,epoch,e,a,q,i,om,w,ma,tp
20900001,"  900001 Testa",10.5,12.5,,0.5,2460000.5,.25,2.0,1.5,5.5,80.12345,70.5,10.5,
20900002,"  (2099 AA)",20,,0.25,,2460100.5,.5,1.0,.5,15.5,180.12345,170.5,350.5,
1009003,"  C/2099 A1 (Test)",,,,,2460050.5,1.0,,2.0,125.5,280.12345,270.5,,2460090.5
"""

SATCAT = """\
OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,LAUNCH_DATE,DECAY_DATE,RCS,ORBIT_TYPE
TESTSAT,2020-901A,90001,PAY,+,2020-07-02,,3.5,DOC
ÉCLAT DEB,2020-901C,100002,DEB,D,2020-07-02,2024-03-25,0.125,IMP
TEST R/B,2020-901B,90003,UNK,D,2020-12-25,2024-05-01,,IMP
"""

SPACE_WEATHER = """\
DATE,AP_AVG,F10.7_OBS_CENTER81,F10.7_DATA_TYPE
2020-01-12,5,71.5,OBS
2020-01-13,7,72.25,OBS
2020-02-01,,80.5,PRM
"""

SCENARIO = """\
description = "Étude of a shell"
central_body = "earth"
start = 2024-11-25T06:00:00Z
duration = "1.5 yr"
log_pairs = false

[[population]]
file = "new/table.csv"

[collisions]
handler = "breakup"
reach = "1500 m"

[avoidance]
failure_rate = 0.25
"""


def omm_records():
    return list(csv.DictReader(OMM_ROWS.splitlines()))


def omm_json(numbers_as_text=False, **options):
    def typed(key, cell):
        if numbers_as_text or key.startswith(("OBJECT", "EPOCH")):
            return cell
        return int(cell) if cell.isdigit() else float(cell)

    records = [{key: typed(key, cell) for key, cell in row.items()} for row in omm_records()]
    return json.dumps(records, ensure_ascii=False, **options)


def omm_kvn():
    return "".join(
        "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {cell}\n" for key, cell in row.items())
        for row in omm_records()
    )


def omm_xml():
    fields = ("".join(f"<{k}>{cell}</{k}>" for k, cell in row.items()) for row in omm_records())
    messages = "".join(f"<omm><body><segment>{each}</segment></body></omm>\n" for each in fields)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{messages}</ndm>\n'


def saved(folder, content, name="input.txt"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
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
