"""The dual simplex method, with bunching, for blocks of linear scenario problems."""
