"""ENTSO-E's auctions, imbalances and reserves get true names, signs and units."""

import io
import zipfile
from itertools import permutations

import pandas as pd
import pytest
from reading_helpers import DK1, converted, price_document, price_series, refusal, saved

from scenarios.reading.data_set import DataSet
from scenarios.reading.options import ReadOptions

AREAS = {"DE_LU": "10Y1001A1001A82H", "AT": "10YAT-APG------L"}


def tags(fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())


def series(first_hour, points, fields=None):
    start, end = (f"2024-05-06T{hour:02}:00Z" for hour in (first_hour, first_hour + len(points)))
    period = tags({"timeInterval": tags({"start": start, "end": end}), "resolution": "PT60M"})
    for position, point in enumerate(points, start=1):
        period += tags({"Point": tags({"position": position, **point})}) if point else ""
    units = {"currency_Unit.name": "EUR", "quantity_Measure_Unit.name": "MWH"}
    return tags({"TimeSeries": tags({**units, **(fields or {}), "Period": period})})


def document(kind, *parts, process="A16", status=None):
    head = {"type": kind, "process.processType": process, "area_Domain.mRID": AREAS["AT"]}
    head |= {"docStatus": tags({"value": status})} if status else {}
    return tags({"Balancing_MarketDocument": tags(head) + "".join(parts)})


def in_a_run(files, name):
    notices = []
    values = DataSet.read(files, ReadOptions()).column(name, notices.append).series().tolist()
    assert not notices
    return values


@pytest.mark.parametrize("zone", AREAS)
@pytest.mark.parametrize("sequences", [(1, 2), (2, 1), (1,), (2,)])
def test_sequence_1_is_the_day_ahead_price_and_2_is_exaas(tmp_path, zone, sequences):
    def auction(number):
        more = tags({"classificationSequence_AttributeInstanceComponent.position": number})
        prices = {1: 10 * number, 2: 11 * number}
        return price_series("2024-05-06T00:00Z", "2024-05-06T02:00Z", prices, more=more)

    xml = price_document(*map(auction, sequences)).replace(DK1, AREAS[zone])
    rows = ["MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)"] + [
        f"06/05/2024 0{hour}:00:00 - 06/05/2024 0{hour + 1}:00:00,BZN|{zone.replace('_', '-')},"
        f"Sequence Sequence {number},{(10 + hour) * number}"
        for hour in (0, 1)
        for number in sequences
    ]
    names = {1: f"{zone}_day_ahead_eur_mwh", 2: f"{zone}_day_ahead_exaa_eur_mwh"}
    for content in (xml, "\n".join(rows)):
        file = saved(tmp_path, content)
        assert converted(file).to_dict("list") == {names[n]: [10 * n, 11 * n] for n in sequences}
        for n in sequences:
            assert in_a_run([file], f"{zone}_day_ahead_sequence_{n}_eur_mwh") == [10 * n, 11 * n]


def imbalance_prices(status, first_hour, *prices):
    points = [{"imbalance_Price.amount": price} for price in prices]
    return document("A85", series(first_hour, points), status=status)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_final_imbalance_prices_win_and_intermediate_ones_fill_the_rest(tmp_path, order):
    documents = [
        imbalance_prices("A01", 0, 1, 2, 3, 4),
        imbalance_prices("A02", 1, 20),
        imbalance_prices("A02", 2, 30),
    ]
    files = [saved(tmp_path, documents[index], f"{index}.xml") for index in order]

    def zipped(members):
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for member in members:
                archive.write(member, member.name)
        return saved(tmp_path, content.getvalue(), f"{len(members)}.zip")

    for given in (files, [zipped(files)], [zipped(files[:2]), files[2]]):
        assert converted(*given).to_dict("list") == {"AT_imbalance_eur_mwh": [1, 20, 30, 4]}
        assert in_a_run(given, "AT_imbalance_eur_mwh") == [1, 20, 30, 4]


def test_two_final_documents_that_differ_are_refused(tmp_path):
    files = [saved(tmp_path, imbalance_prices("A02", 0, price), f"{price}.xml") for price in (1, 2)]
    assert "is 1 in" in refusal(*files)


def volumes(first_hour, direction, *mwh):
    points = [{"quantity": value} for value in mwh]
    return series(first_hour, points, {"flowDirection.direction": direction})


@pytest.mark.parametrize(
    "parts",
    [
        [volumes(0, "A01", 12), volumes(1, "A03", 0), volumes(2, "A02", 20, 20)],
        [volumes(0, "A01", 12, 0, 0, 0), volumes(0, "A02", 0, 0, 20, 20)],
        [
            series(
                0,
                [
                    {"quantity": 12, "flowDirection.direction": "A01"},
                    {"quantity": 0, "flowDirection.direction": "A03"},
                    {"quantity": 20, "flowDirection.direction": "A02"},
                    None,
                ],
                {"curveType": "A03"},
            )
        ],
    ],
    ids=["in turn", "side by side", "by point"],
)
def test_the_direction_of_an_imbalance_becomes_its_sign(tmp_path, parts):
    table = converted(saved(tmp_path, document("A86", *parts)))
    assert table.to_dict("list") == {"AT_imbalance_mwh": [12, 0, -20, -20]}


def test_reserves_get_a_column_for_each_product_contract_and_direction(tmp_path):
    offers = {
        "afrr_up_daily": ("A51", "A01", "A01"),
        "afrr_down_daily": ("A51", "A02", "A01"),
        "afrr_up_weekly": ("A51", "A01", "A02"),
        "mfrr_up_daily": ("A47", "A01", "A01"),
        "fcr_symmetric_daily": ("A52", "A03", "A01"),
        "rr_up_hourly": ("A46", "A01", "A13"),
    }
    files, expected = [], {}
    for hour, (name, (process, direction, contract)) in enumerate(offers.items()):
        fields = {
            "businessType": "B95",
            "type_MarketAgreement.type": contract,
            "flowDirection.direction": direction,
            "quantity_Measure_Unit.name": "MAW",
        }
        point = {"quantity": 200 + hour, "procurement_Price.amount": 8 + hour}
        xml = document("A81", series(hour, [point], fields), process=process)
        files.append(saved(tmp_path, xml, f"{hour}.xml"))
        expected[f"AT_{name}_capacity_mw"] = {hour: 200 + hour}
        expected[f"AT_{name}_capacity_eur_mw"] = {hour: 8 + hour}
    pd.testing.assert_frame_equal(converted(*files).reset_index(drop=True), pd.DataFrame(expected))
    assert in_a_run(files[:1], "AT_a81_b95_up_mw") == [200]


def test_reserves_that_differ_in_another_code_stay_apart(tmp_path):
    parts = [
        series(hour, [{"quantity": 5}], {"businessType": "A96", "mktPSRType.psrType": provider})
        for hour, provider in enumerate(("A04", "A05"))
    ]
    table = converted(saved(tmp_path, document("A83", *parts)))
    assert list(table) == ["AT_a04_afrr_activated_mwh", "AT_a05_afrr_activated_mwh"]


def test_the_price_of_activated_reserves_is_per_mwh(tmp_path):
    fields = {"businessType": "A97", "flowDirection.direction": "A02"}
    xml = document("A84", series(0, [{"activation_Price.amount": -5}], fields))
    assert converted(saved(tmp_path, xml)).to_dict("list") == {
        "AT_mfrr_down_activated_eur_mwh": [-5]
    }
