import { or } from "querygate";
import { definePolicy } from "querygate/worker";
import * as z from "zod";
import { schema } from "../sdk/generated/schema.ts";

const claims = z.object({
  memberId: z.number(),
  orderId: z.string().optional(),
  role: z.enum(["admin", "guest"]),
  roles: z.array(z.string()),
  teamIds: z.array(z.number()),
});

definePolicy(schema, {
  claims,
  tables: {
    team: { read: (t, user) => or(t.id.in(user.teamIds), user.roles.has("admin")), cache: { seconds: 60 } },
    member: {
      read: (m, user) =>
        m
          .team()
          .where((t) => t.id.in(user.teamIds))
          .exists(),
      columns: { salary: false, email: (m, user) => m.id.eq(user.memberId) },
      insert: { columns: ["name"], set: (user) => ({ managerId: user.memberId, role: user.role, active: true }) },
      update: { where: (m, user) => m.role.eq(user.role), check: true, columns: ["email"] },
      delete: (_, user) => user.role.eq("admin"),
    },
    "sales.order": { read: (o, user) => o.id.eq(user.orderId) },
  },
  functions: { initials: true, "sales.closeMonth": (user) => user.signedIn },
  queries: { best: true },
});

definePolicy(schema, { tables: { team: { read: (_, user) => user.signedIn } } });

// Without a schema, a claim may have any name and type.
definePolicy(schema, {
  tables: { team: { read: (t, user) => or(t.id.eq(user.sub), t.name.eq(user.sub), user.sub.eq("a")) } },
});
definePolicy(schema, { tables: { team: { read: (t, { teamIds }) => (teamIds ? t.id.in(teamIds) : false) } } });
// @ts-expect-error: with one, only those that it names
definePolicy(schema, { claims, tables: { team: { read: (t, user) => t.id.eq(user.sub) } } });
// @ts-expect-error
definePolicy(schema, { tables: { taem: { read: true } } });
// @ts-expect-error
definePolicy(schema, { tables: { team: { columns: { nmae: false } } } });
// @ts-expect-error
definePolicy(schema, { tables: { team: { update: { columns: ["nmae"] } } } });
// @ts-expect-error
definePolicy(schema, { claims, tables: { team: { read: (t, user) => t.name.eq(user.memberId) } } });
// @ts-expect-error
definePolicy(schema, { claims, tables: { team: { read: (t, user) => t.id.in(user.roles) } } });
// @ts-expect-error
definePolicy(schema, { claims, tables: { team: { read: (_, user) => user.role.eq("owner") } } });
// @ts-expect-error: a claim is an expression, which JavaScript cannot compare
definePolicy(schema, { claims, tables: { team: { read: (_, user) => user.role === "admin" } } });
// @ts-expect-error
definePolicy(schema, { functions: { missing: true } });
