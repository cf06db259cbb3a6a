"""Different series stay apart, with the unit and the sign that their file gives them."""

import json
import re

import numpy as np
import pytest
from helpers import of, run_pencil, write_series
from reading_helpers import assert_table, command, converted, lines, refusal, saved

from scenarios.reading.data_set import DataSet
from scenarios.reading.options import ReadOptions

T0, T1, T2, T3 = TIMES = [f"2024-05-14T0{hour}:00Z" for hour in range(4)]
FIRST, SECOND = [1, 2, np.nan, np.nan], [np.nan, np.nan, 3, 4]


def hourly(header, *rows, first=0):
    return lines(
        f"time,{header}", *(f"{t},{row}" for t, row in zip(TIMES[first:], rows, strict=False))
    )


def read(*files):
    return DataSet.read(files, ReadOptions())


@pytest.mark.parametrize(
    ("header", "one", "other", "names"),
    [
        ("REGION", "NSW1", "VIC1", ("NSW1_a_mw", "VIC1_a_mw")),
        ("Anlage", "Nord", "Süd", ("nord_a_mw", "süd_a_mw")),
        ("Owner", "Ann", "Bo", ("ann_a_mw", "bo_a_mw")),
        ("Reserve type", "aFRR", "mFRR", ("afrr_a_mw", "mfrr_a_mw")),
        ("Unit", "G1", "G2", ("g1_a_mw", "g2_a_mw")),
        ("Meter ID", "707057500012345671", "5", ("707057500012345671_a_mw", "5_a_mw")),
    ],
)
def test_a_column_that_names_a_series_keeps_it_apart(tmp_path, header, one, other, names):
    rows = [f"{one},1", f"{one},2", f"{other},3", f"{other},4"]
    files = [
        saved(tmp_path, hourly(f"{header},a_mw", *rows[at : at + 2], first=at), f"{at}.csv")
        for at in (0, 2)
    ]
    assert_table(converted(*files), T0, 60, {names[0]: FIRST, names[1]: SECOND})
    assert list(converted(files[0])) == ["a_mw"]
    assert "a_mw" not in read(*files)
    pasted = saved(tmp_path, hourly(f"{header},a_mw", *rows))
    assert_table(converted(pasted), T0, 60, {names[0].lower(): FIRST, names[1].lower(): SECOND})
    for given in (files, [pasted]):
        joined = converted(*given, "--series-column", "none")
        assert_table(joined, T0, 60, {"a_mw": [1, 2, 3, 4]})


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [
        ("Status", "A", "B"),
        ("Kind", "Measured", "Estimated"),
        ("When", "Monday", "Tuesday"),
        ("Cost", "$0.10", "$0.12"),
    ],
)
def test_a_remark_splits_no_series(tmp_path, header, one, other):
    rows = [f"{one},1", f"{one},2", f"{other},3", f"{other},4"]
    files = [
        saved(tmp_path, hourly(f"{header},a_mw", *rows[at : at + 2], first=at), f"{at}.csv")
        for at in (0, 2)
    ]
    for given in (files, [saved(tmp_path, hourly(f"{header},a_mw", *rows))]):
        assert_table(converted(*given), T0, 60, {"a_mw": [1, 2, 3, 4]})


def test_a_column_of_text_that_may_name_series_gets_a_warning_and_keeps_the_name(tmp_path):
    file = saved(tmp_path, hourly("origin,a_mw", "scada,1", "scada,2", "meter,3", "meter,4"))
    result, table = command("convert", file)
    assert_table(table, T0, 60, {"a_mw": [1, 2, 3, 4]})
    assert "--series-column origin" in " ".join(result.stderr.split())
    table = converted(file, "--series-column", "origin")
    assert_table(table, T0, 60, {"scada_a_mw": FIRST, "meter_a_mw": SECOND})


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [("marginal_plant", "gas", "coal"), ("trend", "up", "down"), ("wd", "W", "W")],
)
def test_a_text_that_describes_each_row_changes_no_value(tmp_path, header, one, other):
    file = saved(tmp_path, hourly(f"{header},power", f"{one},1", f"{other},2", f"{one},3"))
    assert_table(converted(file), T0, 60, {"power": [1, 2, 3]})


def test_a_column_of_numbers_can_be_named_to_tell_series_apart(tmp_path):
    rows = [f"{time},{lane},{lane * 10}" for time in (T0, T1) for lane in (1, 2)]
    file = saved(tmp_path, lines("time,lane,a_mw", *rows))
    assert "--series-column" in refusal(file)
    table = converted(file, "--series-column", "lane")
    assert_table(table, T0, 60, {"1_a_mw": [10, 10], "2_a_mw": [20, 20]})


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ({"a.csv": "Station: Oslo", "b.csv": "Station: Bergen"}, ("oslo_a_mw", "bergen_a_mw")),
        ({"a_NO1_2024.csv": "", "a_NO2_2024.csv": ""}, ("NO1_a_mw", "NO2_a_mw")),
        ({"aFRR_May.csv": "", "mFRR_May.csv": ""}, ("afrr_a_mw", "mfrr_a_mw")),
        ({"Prognose Wind.csv": "", "Prognose Solar.csv": ""}, ("wind_a_mw", "solar_a_mw")),
    ],
)
def test_a_title_or_a_files_name_keeps_series_apart(tmp_path, files, names):
    texts = hourly("a_mw", 1, 2), hourly("a_mw", 3, 4, first=2)
    pairs = zip(files.items(), texts, strict=True)
    paths = [saved(tmp_path, lines(title, text), name) for (name, title), text in pairs]
    assert_table(converted(*paths), T0, 60, {names[0]: FIRST, names[1]: SECOND})
    assert "mine_a_mw" in converted(*paths, "--rename", f"{names[0][:-5]}=mine")


def test_the_same_prices_in_two_plants_files_stay_one_column(tmp_path):
    names = "wind.csv", "solar.csv"
    files = [saved(tmp_path, hourly("price_eur_mwh", 1, 2), name) for name in names]
    assert list(converted(*files)) == ["price_eur_mwh"]


@pytest.mark.parametrize(
    ("plus", "minus", "names"),
    [
        ("Energy A+", "Energy A-", ("energy_a_plus_mwh", "energy_a_minus_mwh")),
        ("+A", "-A", ("a_plus_mwh", "a_minus_mwh")),
        ("Bid ↑", "Bid ↓", ("bid_up_mwh", "bid_down_mwh")),
    ],
)
def test_a_sign_in_the_header_tells_series_apart_in_any_order(tmp_path, plus, minus, names):
    one = saved(tmp_path, hourly(f"{plus} (MWh),{minus} (MWh)", "3,0", "0,40"), "1.csv")
    other = saved(tmp_path, hourly(f"{minus} (MWh),{plus} (MWh)", "50,0", "0,4", first=2), "2.csv")
    assert_table(converted(one, other), T0, 60, {names[0]: [3, 0, 0, 4], names[1]: [0, 40, 50, 0]})
    numbered = names[0].rsplit("_", 2)[0] + "_2_mwh"
    assert read(one).column(numbered, print).series().tolist() == [0, 40]
    assert read(one).column(numbered[:-1], print).series().tolist() == [0, 40]
    assert numbered not in read(one, other)


def test_a_sign_in_a_label_tells_series_apart_and_letter_case_does_not(tmp_path):
    rows = "A+,x,1", "A+,X,2", "A-,x,3", "A-,X.,4"
    table = converted(saved(tmp_path, hourly("series,type,value", *rows)))
    assert_table(table, T0, 60, {"a_plus": FIRST, "a_minus": SECOND})


def test_two_layouts_of_one_publisher_are_still_joined(tmp_path):
    old = "MTU (UTC),+ Imbalance Price [EUR/MWh] - SCA|AT", f"{T0} - {T1},1"
    new = "MTU (UTC),Area,Positive Imbalance Price (EUR/MWh)", f"{T1} - {T2},SCA|AT,2"
    files = saved(tmp_path, lines(*old), "old.csv"), saved(tmp_path, lines(*new), "new.csv")
    assert_table(converted(*files), T0, 60, {"AT_imbalance_long_eur_mwh": [1, 2]})


def test_only_its_files_name_says_that_a_price_is_of_an_intraday_auction(tmp_path):
    text = lines(
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)",
        "26.10.2024 12:00:00;26.10.2024 13:00:00;99.0",
    )
    names = ["AuctionPrice_DayAhead_NO1.csv", "AuctionPrice_SIDC_IntradayAuction3_NO1.csv"]
    table = converted(*(saved(tmp_path, text, name) for name in names))
    assert list(table) == ["NO1_day_ahead_eur_mwh", "NO1_intraday_auction_3_eur_mwh"]


def test_generation_consumption_and_its_forecast_get_true_names(tmp_path):
    def download(name, **mwh):
        header = ";".join(f"{source} [MWh] Originalauflösungen" for source in mwh)
        row = ";".join(["14.05.2024 02:00;14.05.2024 03:00", *map(str, mwh.values())])
        return saved(tmp_path, lines(f"Datum von;Datum bis;{header}", row), name)

    table = converted(
        download("1.csv", Biomasse=1, Pumpspeicher=2),
        download("2.csv", Netzlast=3, Pumpspeicher=4, Residuallast=5),
        download("3.csv", Netzlast=6, Residuallast=7),
    )
    names = "biomass_actual pumped_hydro_actual load_actual pumped_hydro_consumption"
    names += " residual_load_actual load_forecast residual_load_forecast"
    assert_table(table, T0, 60, {f"DE_{n}_mw": [i] for i, n in enumerate(names.split(), start=1)})


@pytest.mark.parametrize(
    "header", ["start_time,end_time,a_mw", "Datum von,Datum bis,a_mw,Resolution"]
)
def test_common_headers_are_not_taken_for_a_publishers(tmp_path, header):
    header = header.replace("a_mw", "a [kW]")
    row = f"{T0},{T1},1000" + ",PT60M" * header.endswith("Resolution")
    assert_table(converted(saved(tmp_path, lines(header, row))), T0, 60, {"a_mw": [1]})


UNITS = {
    "a bare dollar": (hourly("Price ($/MWh)", 5, 5), {"price_dollar_mwh": 5}),
    "a named dollar": (hourly("Price (A$/MWHr)", 5, 5), {"price_aud_mwh": 5}),
    "a rate without brackets": (hourly("Price €/kWh", 5, 5), {"price_eur_mwh": 5000}),
    "a rate in words": (hourly("price_per_kwh", 5, 5), {"price_per_mwh": 5000}),
    "a word in the brackets": (hourly("Power (avg kW)", 5, 5), {"power_avg_mw": 0.005}),
    "a column for each unit": (
        hourly("price,price_unit,volume,volume_unit", *["5,EUR-MWh,7,kWh"] * 2),
        {"price_eur_mwh": 5, "volume_mwh": 0.007},
    ),
    "a currency beside a unit": (
        hourly("Price,Currency,Unit", *["5,NOK,MWh"] * 2),
        {"price_nok_mwh": 5},
    ),
    "a unit that may be the volume's alone": (
        hourly("Price,Volume,Currency,Unit", *["5,7,NOK,MW"] * 2),
        {"price_nok": 5, "volume_mw": 7},
    ),
    "a price's currency and its unit apart": (
        hourly("Isp,Currency Unit Name,Price Measurement Unit Name,Surplus", *["1,EUR,MWh,5"] * 2),
        {"surplus_eur_mwh": 5, "isp": 1},
    ),
    "a price's unit beside a power": (
        hourly("Index,Load [MW],Einheit", *["5,7,EUR/MWh"] * 2),
        {"index_eur_mwh": 5, "load_mw": 7},
    ),
    "a unit under any header": (hourly("a,Größe", *["5,kW"] * 2), {"a_mw": 0.005}),
    "a row of units": (
        lines("time,a,b", "UTC,W,€/MWh", f"{T0},5000,7", f"{T1},5000,7"),
        {"a_mw": 0.005, "b_eur_mwh": 7},
    ),
    "a title with a unit for each column": (
        lines(
            "# Units: time in UTC, power in kW, speed in m/s", hourly("power,speed", *["5,7"] * 2)
        ),
        {"power_mw": 0.005, "speed": 7},
    ),
    "a title with a key": (lines("Unit,kWh", hourly("a", 5, 5)), {"a_mwh": 0.005}),
    "keys above their values": (
        lines(
            "Meter,First day,Unit", "7,2024-05-14,W", "Horodate,a,", f"{T0},5000,", f"{T1},5000,"
        ),
        {"a_mw": 0.005},
    ),
    "a title that goes on": (lines("Output in kW for May", hourly("a", 5, 5)), {"a_mw": 0.005}),
    "a title with a capacity": (
        lines("Farm of 30 kW", "Capacity (kW): 30", hourly("a", 5, 5)),
        {"a": 5},
    ),
    "a currency that is one price's of two": (
        hourly("Price (EUR/MWh),Price (NOK/MWh),Currency", *["5,56,NOK"] * 2),
        {"price_eur_mwh": 5, "price_nok_mwh": 56},
    ),
    "a currency beside its hundredth": (
        hourly("Price (ct/kWh),Currency", *["5,EUR"] * 2),
        {"price_ct_mwh": 5000},
    ),
    "a currency that says whose dollar it is": (
        hourly("Price ($/MWh),Currency", *["5,AUD"] * 2),
        {"price_aud_mwh": 5},
    ),
    "a price's unit said twice": (
        lines("time,price_kwh", ",kWh", f"{T0},5", f"{T1},5"),
        {"price_kwh_per_mwh": 5000},
    ),
    "a factor in words": (
        hourly(
            "a (thousand megawatthours),b_million_kw,c [Tsd. kWh],d (Mio MWh)", *["5,5,5,5"] * 2
        ),
        {"a_mwh": 5000, "b_mw": 5000, "c_mwh": 5, "d_twh": 5},
    ),
}


@pytest.mark.parametrize(("text", "values"), UNITS.values(), ids=UNITS)
def test_a_unit_is_taken_from_the_file_and_never_guessed(tmp_path, text, values):
    table = converted(saved(tmp_path, text))
    assert_table(table, T0, 60, {name: [value] * 2 for name, value in values.items()})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hourly("price_eur_mwh,Currency", *["5,NOK"] * 2), "price_eur_mwh: .* eur_mwh, .* nok"),
        (hourly("Power (MW),Unit", *["5,kW"] * 2), r"Power \(MW\): .* mw, .* kw"),
        (hourly("Price (€/MWh),Unit", *["5,€/kWh"] * 2), " eur_mwh, .* eur_kwh"),
        (json.dumps({"unit": "kW", "data": [{"time": t, "a_mw": 5} for t in TIMES]}), "a_mw: "),
    ],
)
def test_a_unit_that_contradicts_the_header_is_refused(tmp_path, text, cause):
    assert re.search(f"{cause}.*Remove the one that is wrong", refusal(saved(tmp_path, text)))


@pytest.mark.parametrize(
    ("key", "neutral"), [("powerOfTenMultiplier", 0), ("scale_factor", 1), ("multiplier", 1.0)]
)
def test_a_multiplier_outside_the_table_is_never_ignored(tmp_path, key, neutral):
    def file(factor):
        return saved(tmp_path, json.dumps({"meta": {key: factor}, "data": points(a_mw=5)}))

    assert f"{key} is 3" in refusal(file(3))
    assert converted(file(neutral)).a_mw.tolist() == [5, 5]


def test_the_user_says_whose_dollar_it_is(tmp_path):
    file = saved(tmp_path, hourly("Price ($/MWh)", 5, 6))
    assert "--rename dollar=usd" in " ".join(command("convert", file)[0].stdout.split())
    assert list(converted(file, "--rename", "dollar=aud")) == ["price_aud_mwh"]
    assert "does not convert" in refusal(file, "--rename", "dollar_mwh=aud_kwh")
    assert read(file).column("price_usd_mwh", print).series().tolist() == [5, 6]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Situation", "Surplus Balanced Deficit Deficit"),
        ("Direction", "UP - DOWN DOWN"),
        ("Sign", "+ + - -"),
        ("Richtung", "POS POS NEG NEG"),
        ("flowDirection", "A01 A03 A02 A02"),
        ("Direction", "Export Export Import Import"),
        ("Side", "Sell Sell Buy Buy"),
        ("Buy/Sell", "SELL SELL BUY BUY"),
    ],
)
def test_a_direction_becomes_the_sign_of_its_volume_and_of_nothing_else(tmp_path, header, cells):
    rows = [f"{cell},{mwh},50,9" for cell, mwh in zip(cells.split(), (12, 0, 20, 5), strict=True)]
    text = hourly(f"{header},Volume [MWh],Price [EUR/MWh],Load [MW]", *rows)
    result, table = command("convert", saved(tmp_path, text))
    columns = {"volume_mwh": [12, 0, -20, -5], "price_eur_mwh": [50] * 4, "load_mw": [9] * 4}
    assert_table(table, T0, 60, columns)
    assert "was made negative" in result.stderr


def test_a_stray_word_among_directions_is_refused(tmp_path):
    file = saved(tmp_path, hourly("Situation,Volume", "Surplus,1", "Deficit,2", "Defcit,3"))
    assert "line 4, column Situation: 'Defcit' is no direction" in refusal(file)


def test_a_volume_keeps_its_own_sign_and_two_directions_at_once_get_two_columns(tmp_path):
    signed = saved(tmp_path, hourly("direction,volume_mw", "up,-1", "down,2"))
    assert converted(signed).volume_mw.tolist() == [-1, 2]
    rows = f"{T0},up,1", f"{T1},up,2", f"{T1},down,3", f"{T2},down,4", f"{T3},down,5"
    table = converted(saved(tmp_path, lines("time,direction,volume_mw", *rows)))
    assert_table(table, T0, 60, {"up_volume_mw": FIRST, "down_volume_mw": [np.nan, 3, 4, 5]})


def points(**values):
    return [{"start": time, **values} for time in (T0, T1)]


RECORDS = {
    "deep in an answer": (
        {
            "Response": {
                "period": {"start": T0, "end": T2},
                "TimeSeries": [
                    {"mRID": 1, "quantity_Unit_name": "kWh", "Period": {"Points": points(a="9000")}}
                ],
            }
        },
        {"a_mwh": 9},
    ),
    "a list of named series": (
        {
            "included": [
                {"type": n, "attributes": {"values": points(value=v)}}
                for n, v in (("x", 1), ("y", 2))
            ]
        },
        {"x": 1, "y": 2},
    ),
    "a key for each series": (
        {"wind": points(a=1), "solar": points(a=2), "links": [{"created": T0}]},
        {"wind_a": 1, "solar_a": 2},
    ),
    "lists side by side": (
        {
            "utc_offset_seconds": 7200,
            "elevation": 38,
            "hourly_units": {"time": "iso8601", "power": "kW", "speed": "m/s"},
            "hourly": {
                "time": ["2024-05-14T02:00", "2024-05-14T03:00"],
                "power": [5, 5],
                "speed": [7, 7],
            },
        },
        {"power_mw": 0.005, "speed": 7},
    ),
    "named lists beside the times": (
        {
            "unix_seconds": [1715644800, 1715648400],
            "unit": "MW",
            "types": [{"name": "Wind", "data": [1, 1]}, {"name": "Solar", "data": [2, 2]}],
        },
        {"wind_mw": 1, "solar_mw": 2},
    ),
    "positions in an interval": (
        {
            "Period": {
                "timeInterval": {"start": T0, "end": T2},
                "resolution": "PT1H",
                "Point": [{"position": position, "quantity": 5} for position in (1, 2)],
            }
        },
        {"quantity": 5},
    ),
    "times as keys": ({"data": {T0: {"a": 1}, T1: {"a": 1}}, "metadata": {"v": 1}}, {"a": 1}),
    "pairs": ({"meta": {"v": 1}, "series": [[1715644800000, 3], [1715648400000, 3]]}, {"value": 3}),
    "a list in each row": (
        {"data": points(total=3, mix=[{"fuel": "gas", "mw": 1}, {"fuel": "coal", "mw": 2}])},
        {"total": 3, "gas_mw": 1, "coal_mw": 2},
    ),
    "XML with children": (
        """<export from="14-05-2024"><Prices>
        <Record><DATE>05/14/2024</DATE><FROM>02:00</FROM><UNTIL>03:00</UNTIL><A>6.125</A></Record>
        <Record><DATE>05/14/2024</DATE><FROM>03:00</FROM><UNTIL>04:00</UNTIL><A>6.125</A></Record>
        </Prices></export>""",
        {"a": 6.125},
    ),
    "XML with attributes": (
        f"""<data xmlns="urn:x" unit="kW"><v time="{T0}">5</v><v time="{T1}">5</v></data>""",
        {"value_mw": 0.005},
    ),
    "XML with a unit on each value": (
        "<a>"
        + "".join(
            f'<r><time>{t}</time><P unit="EUR/MWh">5</P><Q unit="kW">7</Q></r>' for t in (T0, T1)
        )
        + "</a>",
        {"p_eur_mwh": 5, "q_mw": 0.007},
    ),
    "XML with the day above its hours": (
        "<Report><CreatedAt>2024-06-01T10:00:00</CreatedAt><Body><Day>2024-05-14</Day>"
        + "".join(f"<Data><HourEnding>{hour}</HourEnding><MW>4</MW></Data>" for hour in (3, 4))
        + "</Body></Report>",
        {"mw": 4},
    ),
}


@pytest.mark.parametrize(("content", "values"), RECORDS.values(), ids=RECORDS)
def test_records_are_found_in_nested_json_and_plain_xml(tmp_path, content, values):
    file = saved(tmp_path, content if isinstance(content, str) else json.dumps(content))
    table = converted(file, "--timezone", "Europe/Berlin")
    assert_table(table, T0, 60, {name: [value] * 2 for name, value in values.items()})


def test_a_scenario_has_the_options_as_keys(tmp_path):
    data = write_series(tmp_path / "ends.csv", "2024-01-15T00:00Z", wind_mw=range(24))
    run = run_pencil({"agents.wind.actual_mw": "wind_mw", "data.stamps": "end"}, data)
    assert of(run, "wind").metered_mwh.tolist() == list(range(24))


@pytest.mark.parametrize(
    "header",
    [
        *["Intensity (gCO2/kWh)", "price_kwh", "Price (¢/kWh)", "Strompreis (kWh)", "x (₹/kWh)"],
        *["Preço (kWh)", "prices_kwh", "Strompreise kWh", "spotpriser_kwh", "Prijzen (kWh)"],
    ],
)
def test_a_rate_per_kwh_is_never_taken_for_energy(tmp_path, header):
    table = converted(saved(tmp_path, hourly(header, 40, 50)))
    assert table.iloc[:, 0].tolist() == [40_000, 50_000]


def with_quarters(tmp_path, header):
    quarters = write_series(tmp_path / "quarters.csv", T0, 15, a_mw=range(8))
    return saved(tmp_path, hourly(header, 40, 80)), quarters


@pytest.mark.parametrize(
    ("header", "first_quarter"),
    [
        ("Spot price (MWh)", 40),
        ("cena_pln", 40),
        ("SoC (MWh)", 40),
        ("cost_eur", 10),
        ("x_mwh", 10),
    ],
)
def test_at_a_finer_step_only_energy_and_sums_of_money_are_split(tmp_path, header, first_quarter):
    assert converted(*with_quarters(tmp_path, header)).iloc[0, 0] == first_quarter


def test_money_that_may_be_a_price_or_a_sum_is_split_only_once_it_is_named(tmp_path):
    files = with_quarters(tmp_path, "spot_eur")
    mends = re.findall(r"--rename (\S+)", refusal(*files))
    assert [converted(*files, "--rename", mend).iloc[0, 0] for mend in mends] == [40, 10]
    assert converted(files[0]).spot_eur.tolist() == [40, 80]
