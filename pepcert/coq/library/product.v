(** The product of two spaces, for a function of several blocks. *)
#[projections(primitive)] Record Both (A B : Type) := { one : A; other : B }.
Definition Product (X Y : Space) : Space.
Proof.
  refine {|
    carrier := Both X Y;
    zero := {| one := zero; other := zero |};
    add u v := {| one := add (one _ _ u) (one _ _ v); other := add (other _ _ u) (other _ _ v) |};
    scale c u := {| one := scale c (one _ _ u); other := scale c (other _ _ u) |};
    dot u v := dot (one _ _ u) (one _ _ v) + dot (other _ _ u) (other _ _ v)
  |}; cbn; intros.
  - f_equal; apply dot_sym.
  - rewrite !dot_zero. apply Rplus_0_r.
  - rewrite !dot_add. abstract ring.
  - rewrite !dot_scale. abstract ring.
  - apply Rplus_le_le_0_compat; apply dot_positive.
  - destruct u as [a b], v as [c d]. f_equal; apply dot_separates; intro w.
    + specialize (H {| one := w; other := zero |}). cbn in H.
      rewrite !(dot_sym _ _ zero), !dot_zero in H. abstract lra.
    + specialize (H {| one := zero; other := w |}). cbn in H.
      rewrite !(dot_sym _ _ zero), !dot_zero in H. abstract lra.
Defined.
Definition join {X Y : Space} (u : X) (v : Y) : Product X Y := {| one := u; other := v |}.
Definition head {X Y : Space} (u : Product X Y) : X := one _ _ u.
Definition tail {X Y : Space} (u : Product X Y) : Y := other _ _ u.
