"""The adaptive latent model: a level, seasons and a volatility that move.

    z_t = m_t + u_t                       m: seasons, the calendar and covariates
    a(L) b(L) u_t = drift + D_t eta_t     an ordinary and a seasonal lag polynomial a series
    eta_t = spillover_t + noise_t         D: a seasonal profile times a moving volatility

Inside this package, arrays have the series on their first axis and time on their last.
"""
