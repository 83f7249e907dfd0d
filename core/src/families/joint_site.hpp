#pragma once

#include "cavity/core/family.hpp"

namespace cavity::detail {

/// VectorGaussian, with the operations that the default policy and a variance floor need of a Gaussian's
/// site.
const FamilyInfo& joint_site_family();

}  // namespace cavity::detail
