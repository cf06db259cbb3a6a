"""The order of the columns in format 1 of the run folder. A new column comes after these."""

_TEXTS = {
    "zones": """
        day_ahead_eur_mwh intraday_eur_mwh up_eur_mwh down_eur_mwh imbalance_eur_mwh imbalance_mwh
        mfrr_up_mwh mfrr_down_mwh automatic_reserves_mwh load_shed_mwh spilled_mwh
        options_up_eur_mw options_up_mw options_up_offered_mw options_up_asked_mw
        reserve_up_eur_mw reserve_up_mw reserve_up_needed_mw
        options_down_eur_mw options_down_mw options_down_offered_mw options_down_asked_mw
        reserve_down_eur_mw reserve_down_mw reserve_down_needed_mw
        imbalance_forecast_mwh call_eur_mwh
        left_after_day_ahead_mwh left_after_intraday_mwh left_after_preflex_mwh left_at_delivery_mwh
        from_wind_mwh from_load_mwh from_outages_mwh from_rebound_mwh from_dso_mwh from_intent_mwh
        available_wind_mwh reference_eur_mwh intraday_auction_eur_mwh id1_eur_mwh id3_eur_mwh
        fcr_eur_mw fcr_mw fcr_needed_mw afrr_up_eur_mw afrr_up_mw afrr_up_needed_mw
        afrr_down_eur_mw afrr_down_mw afrr_down_needed_mw
    """,
    "positions": """
        metered_mwh day_ahead_mwh preflex_mwh intraday_mwh congestion_mwh mfrr_mwh imbalance_mwh
        curtailed_mwh shifted_mwh options_up_mw options_down_mw reserve_up_mw reserve_down_mw
        reserve_missing_mw fcr_mw afrr_up_mw afrr_down_mw running_cost_eur outage_mw
        day_ahead_markup
    """,
    "flows": """
        day_ahead_mw scheduled_mw flow_mw capacity_mw reverse_capacity_mw options_up_mw
        options_down_mw
    """,
}
COLUMN_ORDER = {table: text.split() for table, text in _TEXTS.items()}
