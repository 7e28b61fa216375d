/** A small multi-user schema and its policy. Ann (1) and Bob (2) each own projects, and Ann is a guest in one of Bob's. */
import { fn, from, or } from "querygate";
import type { Setup } from "../language/each-engine.ts";

export const ann = { id: 1 };
export const bob = { id: 2 };

export const officeRows = `
  DELETE FROM memo; DELETE FROM feedback; DELETE FROM guest; DELETE FROM project; DELETE FROM person;
  INSERT INTO person VALUES (1, 'ann', 300, 'ann@x.test', 'hunter1'), (2, 'bob', 100, 'bob@x.test', 'hunter2'), (3, 'cat', 200, 'cat@x.test', 'hunter3');
  INSERT INTO project (id, owner_id, parent_id, slug, budget) VALUES
    (1, 1, NULL, 'alpha', 10), (2, 2, 1, 'secret', 20), (3, 1, 2, 'gamma', 30), (4, 2, 1, 'shared', 40), (5, NULL, NULL, 'orphan', 50);
  INSERT INTO guest VALUES (4, 1);
  INSERT INTO memo (id, project_id, author_id, body) VALUES (1, 1, 1, '11'), (2, 2, 2, 'classified'), (3, 2, 1, '33'), (4, 4, 2, '44');`;

export const office: Setup = {
  script: `
    CREATE TABLE person (id SERIAL, name text NOT NULL, salary integer NOT NULL, email text NOT NULL UNIQUE, password text UNIQUE);
    CREATE TABLE project (id SERIAL, owner_id integer REFERENCES person (id), parent_id integer REFERENCES project (id),
      slug text UNIQUE, budget integer DEFAULT 5 CHECK (budget > 0), editor_id integer);
    CREATE TABLE guest (project_id integer NOT NULL, person_id integer NOT NULL, PRIMARY KEY (project_id, person_id));
    CREATE TABLE memo (id SERIAL, project_id integer NOT NULL REFERENCES project (id), author_id integer NOT NULL, body text);
    CREATE TABLE feedback (id SERIAL, sender_id integer, body text);
    ${officeRows}`,

  policy: ({ guest }) => {
    const self = (p, user) => p.id.eq(user.id);
    const owns = (p, user) => p.ownerId.eq(user.id);
    const visits = (p, user) =>
      p.id.in(
        from(guest)
          .where((g) => g.personId.eq(user.id))
          .select((g) => g.projectId),
      );
    const inOwnProject = (m, user) =>
      m
        .project()
        .where((p) => owns(p, user))
        .exists();
    return {
      tables: {
        person: {
          read: true,
          columns: { password: false, salary: self, email: self },
          update: { columns: ["name"] },
        },
        project: {
          read: (p, user) => or(owns(p, user), visits(p, user)),
          insert: (p, user) => owns(p, user).and(fn.coalesce(p.budget, 0).lt(100)),
          update: { where: owns, columns: ["ownerId", "slug", "budget"], set: (user) => ({ editorId: user.id }) },
          delete: owns,
        },
        memo: {
          read: (m, user) =>
            or(
              m.authorId.eq(user.id),
              m
                .project()
                .where((p) => or(owns(p, user), visits(p, user)))
                .exists(),
            ),
          insert: { columns: ["id", "projectId", "body"], set: (user) => ({ authorId: user.id }), check: inOwnProject },
          update: { where: inOwnProject, check: true, columns: ["projectId", "body"] },
          delete: true,
        },
        feedback: { read: (f, user) => f.senderId.eq(user.id), insert: true, update: { check: true } },
      },
    };
  },
};
