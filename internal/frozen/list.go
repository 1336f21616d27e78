package frozen

// A List is an immutable sequence of comparable items that == compares item
// by item. The zero List is the empty one.
type List struct {
	n    int
	tree any // balanced, so that == recurses only log n deep
}

type pair struct{ left, right any }

// ListOf returns the List of items, which must all be comparable.
func ListOf(items []any) List {
	if len(items) == 0 {
		return List{}
	}
	return List{len(items), treeOf(items)}
}

func treeOf(items []any) any {
	if len(items) == 1 {
		return items[0]
	}
	half := len(items) / 2
	return pair{treeOf(items[:half]), treeOf(items[half:])}
}

// Items returns the items in a new slice.
func (l List) Items() []any {
	items := make([]any, l.n)
	if l.n > 0 {
		flatten(items, l.tree)
	}
	return items
}

func flatten(items []any, tree any) {
	if len(items) == 1 {
		items[0] = tree
		return
	}
	p, half := tree.(pair), len(items)/2
	flatten(items[:half], p.left)
	flatten(items[half:], p.right)
}
