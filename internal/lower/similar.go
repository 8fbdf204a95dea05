package lower

func (l *lowerer) linkSimilar() {}
