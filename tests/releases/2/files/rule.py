def quota(stock, share):
    return share * stock.spawning_biomass
