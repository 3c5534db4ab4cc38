"""A typed table gives what a clean one does, and says what it passed over."""
from harness import geotdoa

SETTINGS = "[satellite]\nname = One\nnorad = 7\nlongitude_deg = 13\n"
SETTINGS += "[average]\nbin_s = 3600\n" + "".join(
    f"[station {name}]\nlatitude_deg = {north}\nlongitude_deg = {east}\nheight_m = 0\n"
    for name, north, east in [("a", 50, 36), ("b", 41, 2), ("c", 60, 11), ("d", 38, 24)])
BURNS = "time,dv_r_m_s,dv_t_m_s,dv_n_m_s"


def settings(folder):
    (folder / "n.ini").write_text(SETTINGS)
    return folder / "n.ini"


def flown(folder, burns, status=0):
    """What is said, and the states of a day with those burns."""
    out = folder / str(len(list(folder.iterdir())))
    (folder / "burns.csv").write_text(burns)
    done = geotdoa("simulate", settings(folder), "-o", out, "--level", "averages", "--from",
                   "2019-03-04", "--to", "2019-03-04", "--set",
                   f"orbit.burns={folder / 'burns.csv'}", status=status)
    return done.stderr, status or (out / "truth.oem").read_text()


def test_no_burn_and_no_duration_is_lost(tmp_path):
    _, clean = flown(tmp_path, f"{BURNS},duration_s\n2019-03-04T05:00Z,0,0.25,1,5400\n")
    assert flown(tmp_path, f"{BURNS}\n2019-03-04T05:00Z,0,0.25,1\n")[1] != clean
    for burns, words in [
            (f"{BURNS},Duration\n2019-03-04T05:00Z,0,0.25,1,5400\n", "is read as duration_s"),
            (f"{BURNS},duration\nUTC,m/s,m/s,m/s,min\n2019-03-04T05:00Z,0,0.25,1,90\n", ""),
            (f"{BURNS},duration_s,sat,norad,object_id\n"
             "2019-03-04T05:00Z,0,0.25,1,5400,ONE,00007,2006-032A\n", ""),
            ("id,time,dv_r (mm/s),dv_t (mm/s),dv_n (mm/s),duration_h,frame\n"
             "#7,2019-03-04T05:00Z,0,250,1000,1.5,RTN\n", "rows read though they start with #")]:
        said, states = flown(tmp_path, burns)
        assert states == clean and words in said
    for burns, words in [
            (f"{BURNS},burn_duration\n2019-03-04,0,0,1,60\n", '"burn_duration" would not be read'),
            (f"{BURNS},frame\n2019-03-04,0,0,1,EME2000\n", 'line 2: frame is "EME2000"'),
            (f"{BURNS},MAN_REF_FRAME\n2019-03-04,0,0,1,TNW\n", 'MAN_REF_FRAME is "TNW"'),
            (f"{BURNS},satellite\n2019-03-04,0,0,1,Two\n", 'satellite is "Two", but the settings'),
            (f"{BURNS},norad\n2019-03-04,0,0,1,8\n", 'norad is "8", but the settings'),
            (f"{BURNS}\n2019-03-04,0,#DIV/0!,1\n", 'line 2: dv_t_m_s is "#DIV/0!"')]:
        assert words in flown(tmp_path, burns, status=2)[0]


def test_every_site_is_ranked_or_counted(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "site,latitude,longitude,altitude\n#3 Faro,37.0°,-7.9°,5\nRiga,n/a,24.1,9\nBari,41,17,5\n")
    done = geotdoa("plan", settings(tmp_path), "--candidates", tmp_path / "sites.csv")
    assert {line.split(",")[0] for line in done.stdout.splitlines()[1:]} == {'"#3 Faro"', "Bari"}
    assert "missing value: 1, the first on line 3" in done.stderr
    assert 'columns that are not used: "altitude"' in done.stderr


def test_a_setting_on_the_command_line_is_utf_8_too(tmp_path):
    assert "name is not UTF-8" in geotdoa("plan", settings(tmp_path), "--set",
                                          "satellite.name=T\udcfcrksat", status=2).stderr


def test_a_hole_in_a_table_of_delays_costs_only_its_row(tmp_path):
    def exported(text):
        (tmp_path / "t.csv").write_text(text)
        return geotdoa("export", settings(tmp_path), "--format", "tdm", "--input",
                       tmp_path / "t.csv")

    clean = exported("time,station,reference,tdoa_ns,sigma_ns\n2019-03-04T03:00Z,b,a,1250,2000\n")
    holed = exported("time,station,reference,tdoa,sigma,sd_ns\nUTC,,,µs,µs,ns\n"
                     "2019-03-04T01:00Z,b,a,,2,1\n2019-03-04T02:00Z,b,a,1.5,#DIV/0!,1\n"
                     "2019-03-04T03:00Z,b,a,1.25,2,NaN\n,b,a,1,2,1\n")
    assert holed.stdout == clean.stdout and "1.2500000000000e-06" in clean.stdout
    assert "t.csv: rows left out for a missing value: 3, the first on line 3" in holed.stderr
