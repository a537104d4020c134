# A low mast that looks along the street, in Sionna's scene `simple_street_canyon`.
base_station: {position_m: [-33, 0, 10]}
