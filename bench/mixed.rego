# The mixed workload's model for regorus. The data is indexed by workspace and subject.
package rbac

default allow := false

allow if {
	granted
	not denied
	not capped
}

# The roles of the bindings that count for the request.
held contains binding.role if {
	here := data.grants[input.workspace]
	lineage := data.lineage[input.namespace]
	some subject in input.subjects
	own := here[subject]
	some namespace in lineage
	some binding in own[namespace]
	input.now < binding.until
	startswith(input.name, binding.prefix)
}

granted if {
	granting := data.roles[input.type][input.action]
	some role in held
	granting[role]
}

denied if {
	startswith(input.name, data.denied_prefix)
	some role in held
	data.denied_types[role] == input.type
}

capped if {
	data.has_ceiling[input.workspace]
	not data.ceiling[input.type][input.action]
}
